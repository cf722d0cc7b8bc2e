"""Runs the jobs of a GitHub workflow or a GitLab pipeline on this machine, each in an empty folder.

It knows only what our action and examples use, and fails on the rest. Folders under STATE stand
in for the service's caches and artifacts, so a second run there sees what the first one left.

    hosted_ci.py github WORKFLOW STATE ACTION_FOLDER
    hosted_ci.py gitlab PIPELINE STATE
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

Values = dict[str, str]
Node = dict[str, Any]


def text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def expanded(template: object, context: Values) -> str:
    return re.sub(r"\$\{\{ ([\w.-]+) }}", lambda match: context.get(match[1], ""), text(template))


def holds(condition: str, context: Values, has_failed: bool) -> bool:
    terms = condition.removeprefix("${{ ").removesuffix(" }}").split(" && ") if condition else []
    for term in terms:
        if term != "!cancelled()":
            name, operator, value = term.split(" ")
            is_equal = context.get(name, "") == value.strip("'")
            if not {"==": is_equal, "!=": not is_equal}[operator]:
                return False
    return not has_failed or "!cancelled()" in terms


def assignments(lines: list[str]) -> Values:
    return dict(line.split("=", 1) for line in lines)


def copy(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, destination, dirs_exist_ok=True)
    elif source.exists():
        shutil.copy(source, destination)


def bash(script: str, folder: Path, variables: Values) -> bool:
    return (
        subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=folder, env=variables, check=False).returncode
        == 0
    )


@dataclass
class GithubJob:
    state: Path
    action: Path
    folder: Path
    variables: Values = field(default_factory=lambda: dict(os.environ))

    def run_steps(self, steps: list[Node], context: Values) -> bool:
        has_failed = False
        for step in steps:
            if holds(step.get("if", ""), context, has_failed):
                given: Node = step.get("with", {}) | step.get("env", {})
                values = {name: expanded(value, context) for name, value in given.items()}
                outputs: Values = {}
                if "run" in step:
                    has_failed |= not self.run_script(step["run"], values, outputs)
                else:
                    has_failed |= not self.use(step["uses"], values, outputs)
                context |= {f"steps.{step.get('id')}.outputs.{name}": value for name, value in outputs.items()}
        return not has_failed

    def run_script(self, script: str, variables: Values, outputs: Values) -> bool:
        if "${{" in script:
            sys.exit(f"an expression is text in a command: {script}")
        with tempfile.TemporaryDirectory() as folder:
            files = {name: Path(folder, name) for name in ["GITHUB_OUTPUT", "GITHUB_ENV", "GITHUB_PATH"]}
            for path in files.values():
                path.touch()
            has_passed = bash(
                script, self.folder, self.variables | variables | {name: str(path) for name, path in files.items()}
            )
            lines = {name: path.read_text().splitlines() for name, path in files.items()}
        outputs.update(assignments(lines["GITHUB_OUTPUT"]))
        self.variables.update(assignments(lines["GITHUB_ENV"]))
        self.variables["PATH"] = ":".join([*lines["GITHUB_PATH"], self.variables["PATH"]])
        return has_passed

    def use(self, uses: str, inputs: Values, outputs: Values) -> bool:
        action, version = uses.split("@")
        caches, artifacts, path = self.state / "caches", self.state / "artifacts", self.folder / inputs.get("path", "")
        match action:
            case "actions/cache/save":
                copy(path, caches / inputs["key"])
            case "actions/cache/restore":
                exact = caches / inputs["key"]
                near = sorted(caches.glob(inputs["restore-keys"] + "*")) if "restore-keys" in inputs else []
                copy(exact if exact.exists() or not near else near[-1], path)
                outputs["cache-hit"] = text(exact.exists())
            case "actions/upload-artifact":
                copy(path, artifacts / inputs["name"] / ("" if path.is_dir() else path.name))
            case "actions/download-artifact":
                for artifact in artifacts.glob(inputs["pattern"]):
                    copy(artifact, path)
            case _:
                definition = yaml.safe_load((self.action / "action.yml").read_text())
                if not action.endswith("/ci/action") or inputs.keys() - definition["inputs"].keys():
                    sys.exit(f"there is no action {action} with the inputs {list(inputs)}")
                context = {
                    f"inputs.{name}": inputs.get(name, declared["default"]) for name, declared in definition["inputs"].items()
                }
                context |= {"github.action_ref": version, "github.action_repository": action.removesuffix("/ci/action")}
                context["github.run_id"] = str(time.time_ns())
                self.variables["GITHUB_ACTION_PATH"] = str(self.action)
                return self.run_steps(definition["runs"]["steps"], context)
        return True


def empty(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def run_github(workflow: Node, state: Path, action: str) -> list[bool]:
    passed = []
    for job in workflow["jobs"].values():
        for row in job.get("strategy", {}).get("matrix", {}).get("include", [{}]):
            runner = GithubJob(state, Path(action), empty(state / "job"))
            runner.variables |= {
                "RUNNER_TEMP": str(empty(state / "temp")),
                "GITHUB_STEP_SUMMARY": str(state / "summary.md"),
            }
            passed.append(
                runner.run_steps(job["steps"], {f"matrix.{name}": text(value) for name, value in row.items()})
            )
    return passed


def run_gitlab(pipeline: Node, state: Path) -> list[bool]:
    passed = []
    for job in [pipeline[settings["extends"]] | settings for name, settings in pipeline.items() if not name.startswith(".")]:
        for row in job.get("parallel", {}).get("matrix", [{}]):
            folder, cache = empty(state / "job"), job.get("cache", {"key": "none", "paths": []})
            kept = state / "caches" / cache["key"].replace("$STACK", row.get("STACK", ""))
            copy(kept, folder)
            if "needs" in job:
                copy(state / "artifacts", folder)
            passed.append(
                bash("\n".join(job["before_script"] + job["script"]), folder, dict(os.environ) | job["variables"] | row)
            )
            for paths, place in [(cache["paths"], kept), (job["artifacts"]["paths"], state / "artifacts")]:
                for path in paths:
                    copy(folder / path, place / path)
    return passed


def main(service: str, file: str, state: str, *action: str) -> None:
    definition = yaml.safe_load(Path(file).read_text())
    empty(Path(state, "artifacts"))
    Path(state, "summary.md").write_text("")
    passed = (
        run_github(definition, Path(state), *action) if service == "github" else run_gitlab(definition, Path(state))
    )
    print(f"{passed.count(True)} of {len(passed)} jobs passed")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main(*sys.argv[1:])
