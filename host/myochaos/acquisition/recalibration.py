"""Renews a model from one repetition of its labels, and gives it to the board in place of the old one."""

import itertools
import json
import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.warn import warn, without_warnings
from myochaos._core.wording import joined
from myochaos.acquisition.collection import Collection, file_name, plan
from myochaos.acquisition.guided import collect
from myochaos.acquisition.session import Session
from myochaos.device.address import Address, linked, parse_device
from myochaos.device.hooks.source import load_hook
from myochaos.device.setup.deployment import Deployment, deploy, stored_model
from myochaos.errors import InputError
from myochaos.features.board_rate import board_rate
from myochaos.io.suffixes import check_suffix
from myochaos.learn.board_model import needed_settings
from myochaos.learn.labels import NO_REST
from myochaos.learn.model import CONVERTER_SETTINGS, Model, load_model
from myochaos.learn.model.versions import pipeline_of
from myochaos.learn.polarity import leads_of, swapped_channels
from myochaos.learn.reading import read_trials
from myochaos.learn.separation import faults_of
from myochaos.learn.training import train
from myochaos.learn.trials import Trial
from myowire import messages

_MIN_WINDOWS = 4  # that a trial must hold side by side


@dataclass(frozen=True)
class Recalibration:
    """With `faults`, there is no `output` file and no `deployment`. An LSL stream never has the latter."""

    output: Path
    trial_list: Path
    faults: list[str]
    deployment: Deployment | None = None
    keeps_hook: bool = False


def recalibrate(
    path: Path,
    device: str,
    *,
    output: Path | None,
    session: str,
    seconds: float,
    rest: float,
    ramp: bool,
    fast: bool,
) -> Recalibration:
    """What can be refused is refused before the first prompt. The file at `path` is never changed."""
    earlier, address = load_model(path), parse_device(device)
    if not seconds >= (least := _MIN_WINDOWS * earlier.window_ms / 1000):
        raise InputError(f"{argument('seconds')} must be at least {least:g} for this model; got {seconds:g}")
    planned = plan(earlier.labels, 1, "1", "", ramp)
    output, folder = _new_paths(path, output, session)
    if address.is_virtual:
        hook, converter = None, {}
        settings = needed_settings(replace(earlier, rate=board_rate(round(earlier.rate))))
        source = Session(device, settings, fast=fast)
    else:  # The board runs the old model with no hook meanwhile, so that the prompts move nothing.
        hook, converter = _on_board(address, earlier)
        source = Session(device, converter, earlier, fast=fast)
    collection = Collection(folder, "1", "", session)
    collect(source, collection, planned, seconds, rest, resumes=False)
    if missing := collection.missing(planned):
        return Recalibration(output, collection.list_path, [f"{missing[0].label} was not recorded"])
    trials = read_trials(collection.list_path)
    if swapped := swapped_channels(earlier, trials):
        warn(
            f"{leads_of(swapped, earlier.channels)} are swapped, compared with {path}; "
            "the new model expects them as they are now"
        )
    model = retrained(earlier, trials)
    if faults := faults_of(model, trials, earlier):
        return Recalibration(output, collection.list_path, faults)
    model.save(output)
    # The hook has run on this board with these labels, and may need drivers that only the board has.
    done = None if address.kind == "lsl" else deploy(model, device, hook, settings=converter, try_hook=False)
    return Recalibration(output, collection.list_path, [], done, keeps_hook=hook is not None)


def retrained(earlier: Model, trials: list[Trial]) -> Model:
    """A model of these trials alone, with the options of the earlier one. Blending the two gains little."""
    options: dict[str, Any] = {"window": earlier.window_ms / 1000, "hop": earlier.hop_ms / 1000}
    options |= {"notch": earlier.notch, "threshold": earlier.threshold, "axis": earlier.axes}
    with without_warnings():  # that none of the trials can be held out
        return train(trials, rest=pipeline_of(earlier).rest_label or NO_REST, **options)


def _new_paths(path: Path, output: Path | None, session: str) -> tuple[Path, Path]:
    """The new model's file and the folder of its trials. Neither exists yet."""
    if output:
        check_suffix(output, "json")
        if output.exists():
            raise InputError(
                f"{output} exists, and no model is replaced; choose another {argument('output')}"
            )
        if not output.parent.is_dir():
            raise InputError(f"there is no folder {output.parent}")
    undated = re.sub(r"-\d{4}-\d\d-\d\d(-\d+)?$", "", path.stem)
    first = output or path.with_name(f"{undated}-{file_name(session) or date.today()}.json")
    stems = itertools.chain([first.stem], (f"{first.stem}-{number}" for number in itertools.count(2)))
    pairs = ((output or first.with_stem(stem), first.with_name(f"{stem}-trials")) for stem in stems)
    return next(pair for pair in pairs if not any(each.exists() for each in pair))


def _on_board(address: Address, model: Model) -> tuple[str | None, dict[str, Any]]:
    """The hook of the deployed model, and the settings of the converter that it was deployed with."""
    with linked(address) as link:
        link.greet()
        package = stored_model(link)
        link.send(messages.RELEASE)
    try:
        stored = json.loads(package or b'{"needs": {}}')
        hook, needs = stored.get("hook"), stored["needs"]
    except (ValueError, LookupError, AttributeError):
        raise InputError("the board's model is damaged, and with it any hook; deploy it again") from None
    if hook:
        if stored["labels"] != list(model.labels):
            raise InputError(
                f"the board's hook is for a model of {joined(stored['labels'])}, and this one has "
                f"{joined(list(model.labels))}; deploy this model and its hook first"
            )
        if address.kind == "ble":
            raise InputError("the board has a hook, which is taken only over USB; plug the board in")
        load_hook(hook, bool(model.axes))
    return hook, {name: needs[name] for name in CONVERTER_SETTINGS if name in needs}
