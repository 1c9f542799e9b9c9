"""The command as a user calls it: options, exit status, and one bad file among good ones."""

import json
import os
from pathlib import Path

import pytest
from shell.examples import HEADER, PLAIN, ROOT, SMOOTH, TOO_LOUD, run_process

from pyaffine import __version__, analysis
from pyaffine.cli.app import read_call_with_typer
from pyaffine.cli.grammar import COMMANDS, read_call
from pyaffine.runner.selection import MOST_FILES_PARSED


def entries(done):
    return {function["name"]: function for function in json.loads(done.out)["functions"]}


def ends(function, name="return"):
    return function["variables"][name]["low"], function["variables"][name]["high"]


@pytest.mark.parametrize(
    "line",
    [
        *(example for command in COMMANDS.values() for example in command.examples),
        "pyaffine check",
        "pyaffine analyze --range x=-1:1 a.py --range=y=0:1 b.py --debug --effort -1 --effort 2",
    ],
)
def test_the_quick_reader_agrees_with_typer(line):
    words = line.replace("dsp/", "dsp").split()[1:]
    assert read_call(words) == read_call_with_typer(words) != 0


def test_help_and_version(cli):
    assert cli("--version") == (0, f"pyaffine {__version__}\n", "")
    for name, command in COMMANDS.items():
        done = cli(name, "--help")
        assert done.status == 0 and name in cli("--help").out
        assert all(example in done.out for example in command.examples)


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("pyaffine an", ["analyze"]),
        ("pyaffine check --ho", ["--horizon"]),
        ("pyaffine check --join n", ["nabla"]),
    ],
)
def test_shell_completion(line, offers):
    asking = {"_PYAFFINE_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    assert run_process(env={**os.environ, **asking}).stdout.split() == offers


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyse f.py", "analyze"),
        ("analyze f.py --formt json", "--format"),
        ("analyze f.py --format jsno", "did you mean `json`"),
        ("analyze f.py --arithmetic reel", "did you mean `real`"),
        ("analyze f.py --type x=in16", "did you mean `int16`"),
        ("analyze f.py --range x=1:-1", "reversed"),
        ("analyze f.py --range x=nan:1", "NaN"),
        ("analyze f.py --range xz=0:1", "`xz`"),
        ("analyze f.py --set gain", "no value"),
        ("analyze f.py --function smooth --set xss=1", "did you mean `xs`"),
        ("witness f.py -o w.json --type xss=int", "did you mean `xs`"),
        ("analyze f.py --horizon 0", "at least 1"),
        ("analyze f.py --horizon", "requires an argument"),
        ("analyze f.py --function smoth", "smooth"),
        ("analyze f.py --config f.py", "no [tool.pyaffine]"),
        ("check missing.py", "no file or folder missing.py"),
        ("witness f.py", "--output"),
        ("witness f.py -o w.txt", ".npz"),
        ("witness f.py -o w.json --side hihg", "did you mean `high`"),
        ("witness f.py -o w.json --variable z", "`z`"),
        ("report f.py -o f.py", "will not write"),
        ("report f.py -o no/r.html", "no folder"),
        ("report f.py -o .", "is a folder"),
    ],
)
def test_a_wrong_call_names_its_cause(cli, write, line, cause):
    write("f.py", SMOOTH)
    done = cli(*line.split())
    assert done.status == 2 and cause in done.err and "internal" not in done.err
    assert sorted(os.listdir()) == [".git", "f.py"] and Path("f.py").read_text() == SMOOTH


def test_the_samples_are_proved(cli):
    done = cli("analyze", ROOT / "samples", "--format", "json")
    assert (done.status, done.err) == (0, "")
    assert len({function["file"] for function in entries(done).values()}) == len(
        [*ROOT.glob("samples/**/*.py")]
    )
    assert ends(entries(done)["smooth"]) == pytest.approx((-1, 1))


def test_analyze_shows_variables_and_check_only_findings(cli, write):
    write("loud.py", TOO_LOUD)
    analyzed, checked = cli("analyze", "loud.py"), cli("check")
    assert (analyzed.status, checked.status) == (1, 1)
    assert "[-2, 2]" in analyzed.out and "-1.00 bits" in analyzed.out and analyzed.out.endswith(checked.out)
    assert checked.out.startswith("loud.py:8:") and "range violated" in checked.out
    assert "8 |     return 2 * x" in checked.out and "\x1b" not in analyzed.out
    assert cli("check", "--format", "github").out.startswith(
        "::error title=pyaffine (range violated),file=loud.py"
    )
    assert cli("check", "--format", "sarif", "-o", "out.sarif").status == 1
    assert json.loads(Path("out.sarif").read_text())["runs"][0]["results"][0]["ruleId"] == "range"


def test_no_entry(cli, write):
    write("plain.py", PLAIN)
    assert cli("check", ".") == (0, "No findings in 0 entries of 1 file.\n", "")
    assert "Annotated[float, Range(-1, 1)]" in cli("analyze", ".").out
    assert entries(cli("analyze", ".", "--format", "json")) == {}


def test_flags_give_ranges_values_and_types(cli, write):
    write("plain.py", PLAIN)
    write("other.py", "def unrelated(y): return y\n")
    flags = [
        "--range",
        "x=-1:3",
        "--set",
        "gain=4",
        "--type",
        "x=int",
        "--arithmetic",
        "real",
        "--format",
        "json",
    ]
    for more in ([], ["--function", "scale"]):
        done = cli("analyze", ".", *flags, *more)
        assert json.loads(done.out)["arithmetic"] == "real"
        assert list(entries(done)) == ["scale"] and repr(ends(entries(done)["scale"])) == "(-4, 12)"


def test_flags_reach_a_class_and_its_inherited_constructor(cli, write):
    write("base.py", "class Base:\n    def __init__(self, gain): self.k = gain\n")
    write("amp.py", "from base import Base\nclass Amp(Base):\n    def run(self, x): return self.k * x\n")
    done = cli(
        "analyze", "amp.py", "--function", "Amp", "--range", "x=0:1", "--set", "gain=2", "--format", "json"
    )
    assert ends(entries(done)["Amp.run"]) == (0, 2)


def test_settings_give_ranges_to_single_functions(cli, write):
    methods = "    def __init__(self): self.k = 1.0\n    def tune(self, x): self.k = x\n"
    write(
        "lib/v.py",
        f"{PLAIN}def other(x): return x\nclass A:\n{methods}    def run(self, x): return self.k * x\n",
    )
    table = '[[tool.pyaffine.overrides]]\nfile = "lib/v.py"\nfunction = "{}"\nrange = "{}"\n'
    tables = (
        table.format("A.tune", "x=0:5") + table.format("A.run", "x=-1:1") + table.format("scale", "x=0:1")
    )
    write("pyproject.toml", tables + "set = { gain = 3.0 }")
    found = entries(cli("check", ".", "--format", "json"))
    assert list(found) == ["scale", "A.tune", "A.run"]
    assert [*ends(found["scale"]), *ends(found["A.run"])] == pytest.approx([0, 3, -5, 5], abs=1e-9)
    for function, given, advice in [("scael", "x=0:1", "`scale`"), ("scale", "gian=0:1", "`gain`")]:
        write("pyproject.toml", table.format(function, given))
        done = cli("check", ".")
        assert done.status == 2 and f"did you mean {advice}" in done.err


def test_check_minds_exclude_for_named_files(cli, write):
    write("vendor/loud.py", TOO_LOUD)
    write("pyproject.toml", '[tool.pyaffine]\nexclude = ["vendor"]')
    done = cli("check", "vendor/loud.py")
    assert done.status == 0 and "1 file excluded" in done.out
    assert cli("analyze", "vendor/loud.py").status == 1


def test_an_imported_alias_is_found_among_many_files(cli, write):
    write("kinds.py", HEADER)
    write("user.py", "from kinds import Sample as S\ndef double(x: 'S') -> S:\n    return 2 * x\n")
    for number in range(MOST_FILES_PARSED):
        write(f"plain{number}.py", "import kinds\n" + PLAIN)
    assert list(entries(cli("check", ".", "--format", "json"))) == ["double"]


def test_suppressions(cli, write):
    write("loud.py", TOO_LOUD.replace("2 * x", "2 * x  # pyaffine: ignore[range] on purpose"))
    done = cli("check", ".")
    assert done.status == 0 and "1 finding ignored" in done.out
    write("loud.py", TOO_LOUD.replace("2 * x", "2 * x  # pyaffine: ignore[division]"))
    done = cli("check", ".")
    assert "range violated" in done.out and "stale-ignore: there is no `division` finding" in done.out
    write("loud.py", TOO_LOUD.replace("2 * x", "x  # pyaffine: ignore[range]"))
    assert (cli("check", ".").status, cli("check", ".", "--function", "double").status) == (1, 0)
    write("loud.py", TOO_LOUD.replace("2 * x", "eval('x')  # pyaffine: ignore[unsupported]"))
    assert cli("check", ".").status == 0


def test_a_suppression_holds_in_an_imported_file(cli, write):
    write("helper.py", "def invert(x):\n    return 1 / x  # pyaffine: ignore[division, overflow]\n")
    write("driver.py", f"{HEADER}from helper import invert\ndef drive(x: Sample):\n    invert(x)\n")
    done = cli("check", "driver.py")
    assert done.status == 0 and "ignored" in done.out


def test_bad_files_and_functions_do_not_stop_the_others(cli, write, monkeypatch):
    def analyze_entry(source, name, *rest, real=analysis.analyze_entry):
        return {}["oops"] if name == "double" else real(source, name, *rest)

    monkeypatch.setattr(analysis, "analyze_entry", analyze_entry)
    write("a.py", "def broken(:\n")
    write("b.py", SMOOTH.encode("utf-16"))
    write("c.py", TOO_LOUD + SMOOTH.removeprefix(HEADER))
    done = cli("check", ".", "--format", "json")
    assert done.status == 2 and list(entries(done)) == ["smooth"] and len(json.loads(done.out)["errors"]) == 3
    assert all(cause in done.err for cause in ("syntax error", "UTF-16", "c.py:7:5: error: internal error"))
    assert "Traceback" not in done.err and "Traceback" in cli("check", ".", "--debug").err


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("    ", "\t").encode(),
        lambda text: f"# coding: cp1252\n# €\n{text}".encode("cp1252"),
        lambda text: text.replace("xs", "échantillons").encode(),
    ],
)
def test_any_file_gives_the_same_result(cli, write, save):
    write("clean.py", SMOOTH)
    write("my dsp/ünï code.py", save(SMOOTH))
    clean, other = (entries(cli("analyze", path, "--format", "json")) for path in ("clean.py", "my dsp"))
    assert ends(clean["smooth"]) == ends(other["smooth"])


def test_a_sum_of_2000_terms(cli, write):
    write("sum.py", f"{HEADER}def total(x: Sample):\n    return {' + '.join(['x'] * 2000)}\n")
    assert ends(entries(cli("analyze", "sum.py", "--format", "json"))["total"]) == pytest.approx(
        (-2000, 2000)
    )


def test_a_witness_drives_the_real_function_to_the_bound(cli, write):
    write("smooth.py", SMOOTH)
    for name in ("w.json", "w.npz", "w.csv", "w.wav"):
        assert cli("witness", "smooth.py", "--side", "low", "-o", name).out.startswith(f"Wrote {name}")
    module = {}
    exec(SMOOTH, module)
    witness = json.loads(Path("w.json").read_text())
    assert min(module["smooth"](**witness["arguments"])) == witness["value"] == pytest.approx(-1, abs=1e-4)


def test_the_report_page_has_its_plots(cli, write):
    assert cli("report", ROOT / "samples" / "biquad.py").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(f'aria-label="{title}"' in page for title in ("Envelope", "Worst input", "Joint region"))
