"""The tests that are left out on Windows, each with the reason. See also the marker `not_on_windows`."""

RIGS = "the emulator, the software radio and the faulty cable need Linux"
PORT = "it opens the virtual board as a serial port, or needs a signal or a limit that Windows lacks"
PEERS = "it needs the peers, the browser or the tools of the `dev` extra"
TIME = "it is the same on every system, and CI has no time to run it twice"

LEFT_OUT = {
    RIGS: "hil tests/test_released.py tests/test_benchmark.py",
    PORT: """
        tests/firmware tests/measuring tests/verification tests/cli/test_collect.py tests/cli/test_console.py
        tests/cli/test_log.py tests/cli/test_record.py tests/cli/test_study.py tests/live/test_command.py
        tests/device/test_board.py tests/device/virtual/test_interpreter.py tests/test_outputs.py
    """,
    PEERS: """
        tests/dynamics tests/fractal tests/features tests/report tests/io/formats tests/cli/test_demo.py
        tests/study/test_analyze_function.py tests/study/test_compare.py tests/test_docs.py
        tests/test_docstrings.py
    """,
    TIME: """
        tests/analysis tests/learn tests/live tests/nonlinearity tests/cli tests/device/test_drops.py
        tests/device/test_models.py tests/device/hooks tests/test_arguments.py tests/test_array_shapes.py
        tests/test_cursor.py tests/test_examples.py tests/test_papers.py tests/test_value_ranges.py
        tests/test_quality.py tests/test_systems.py tests/test_extremes.py tests/io/test_fuzz.py
        tests/io/test_limits.py tests/io/test_public_files.py
    """,
}


def is_left_out(path):
    return any(path in paths.split() for paths in LEFT_OUT.values())
