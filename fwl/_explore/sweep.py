"""Running a sweep's tasks, and keeping their results for a later run."""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fwl._explore.executors import Executor
from fwl._explore.points import Point, point_of
from fwl._explore.variants import first_variants, larger, longer_word
from fwl_design import __version__
from fwl_design.design import Design, Spec, as_json
from fwl_design.formats.output import write_text
from fwl_design.record import updated
from fwl_design.search.budget import Progress


class Sweep:
    def __init__(self, executor: Executor, store: Path, report: Progress) -> None:
        self._executor, self._store, self._report = executor, store, report
        self.failures: list[str] = []
        self.faults: list[dict[str, Any]] = []  # The results of steps that broke, and so said nothing of the spec.

    def _results(self, what: str, tasks: list[dict[str, Any]]) -> list[dict[str, Any]]:
        digests = [
            hashlib.sha256(json.dumps([__version__, task], sort_keys=True).encode()).hexdigest() for task in tasks
        ]
        paths, results = [self._store / f"{digest[:24]}.json" for digest in digests], dict[Path, dict[str, Any]]()
        for path in paths:
            with suppress(OSError, ValueError):
                results[path] = dict(json.loads(path.read_text()))
        # The last are the longest, so they start first.
        waiting = {path: task for path, task in zip(paths[::-1], tasks[::-1], strict=True) if path not in results}
        self._report(f"{what}: {len(results)} of {len(set(paths))} done")
        for index, result in self._executor(list(waiting.values())):
            path = list(waiting)[index]
            results[path] = result
            if "retry" not in result:
                write_text(path, json.dumps(result))
            self._report(f"{what}: {len(results)} of {len(set(paths))} done")
        self.faults += [result for result in results.values() if "retry" in result]
        return [results[path] for path in paths]

    def _designed(self, what: str, specs: list[Spec]) -> list[Design]:
        results = self._results(what, [{"spec": spec.model_dump(mode="json", exclude_unset=True)} for spec in specs])
        for spec, result in zip(specs, results, strict=True):
            if "failure" in result:
                self.failures.append(f"{spec.structure}{' half-band' * spec.design.half_band}: {result['failure']}")
        return [Design.model_validate(result["design"]) for result in results if "design" in result]

    def designs(self, spec: Spec) -> list[Design]:
        found = self._designed("Designing each structure", list(first_variants(spec)))
        more = [each for design in found for each in (larger(design, spec), longer_word(design)) if each]
        found += self._designed("Designing other sizes and words", more)
        distinct = list({design.coefficients: design for design in reversed(found)}.values())[::-1]
        styles = [spec.hardware.multiplier] if "multiplier" in spec.hardware.model_fields_set else ["shift-add", "dsp"]
        return [_in_style(design, style) for design in distinct for style in styles]

    def measured(self, designs: list[Design], target: str | None) -> dict[Point, Design]:
        points: list[Point] = []
        for point in map(point_of, designs):
            taken = sum(each.label.partition("-")[0] == point.label for each in points)
            points.append(replace(point, label=f"{point.label}-{taken + 1}") if taken else point)
        if target is None:
            return dict(zip(points, designs, strict=True))
        tasks, found = [{"design": json.loads(as_json(design)), "target": target} for design in designs], {}
        for point, design, result in zip(points, designs, self._results("Synthesizing", tasks), strict=True):
            if figures := result.get("synthesis"):
                found[
                    replace(
                        point, luts=figures["luts"], multipliers=figures["dsp_blocks"], clock_mhz=figures["clock_mhz"]
                    )
                ] = design
            else:
                self.failures.append(f"{point.label}: {result['failure']}")
        return found


def _in_style(design: Design, multiplier: str) -> Design:
    hardware = updated(design.hardware, multiplier=multiplier)
    return updated(design, hardware=hardware, spec=updated(design.spec, hardware=hardware))
