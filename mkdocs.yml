site_name: myochaos
site_description: EMG features on a MicroPython board, checked by the host, with chaos and multifractal analysis
site_dir: site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
hooks: [tools/docs_hooks.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [host, shared]
          options:
            extensions: [tools/docs_hooks.py]
            filters: ["!^_"]
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: false
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              returns_multiple_items: false
              returns_named_value: false
markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/fatigue.md
      - tutorials/groups.md
      - tutorials/first-board.md
      - tutorials/grasps.md
      - tutorials/test-bench.md
  - How-to guides:
      - how-to/board.md
      - how-to/sources.md
      - how-to/links.md
      - how-to/check.md
      - how-to/bench.md
      - how-to/live.md
      - how-to/collect.md
      - how-to/evaluate.md
      - how-to/classifier.md
      - how-to/deploy.md
      - how-to/recalibrate.md
      - how-to/axes.md
      - how-to/lsl.md
      - how-to/files.md
      - how-to/contractions.md
      - how-to/cleaning.md
      - how-to/report.md
      - how-to/studies.md
      - contributing.md
  - Reference:
      - reference/api.md
      - reference/commands.md
      - reference/boards.md
      - reference/measurements.md
      - reference/sources.md
      - reference/links.md
      - reference/window.md
      - reference/collection.md
      - reference/hooks.md
      - reference/testing.md
      - reference/lsl.md
      - reference/files.md
      - reference/features.md
      - reference/contamination.md
      - reference/report.md
      - reference/studies.md
      - reference/compare.md
      - reference/recordings.md
      - reference/classifier.md
      - reference/evaluate.md
      - reference/protocol.md
      - reference/speed.md
      - reference/glossary.md
      - reference/bibliography.md
      - changelog.md
  - Explanation:
      - explanation/architecture.md
      - explanation/features.md
      - explanation/nonlinearity.md
      - explanation/verdict.md
      - explanation/embedding.md
      - explanation/dimensions.md
      - explanation/data-length.md
      - explanation/statistics.md
      - explanation/papers.md
      - explanation/peers.md
      - explanation/firmware.md
      - explanation/emulator.md
