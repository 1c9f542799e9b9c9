"""What surrounds a computation and takes no part in it: logs, plots, progress bars and compilers."""

from __future__ import annotations

from collections.abc import Sequence

from pyaffine.circuit.kinds import BOOL
from pyaffine.library.builtin.text import Printing
from pyaffine.library.builtin.typed import BUILTINS
from pyaffine.library.registry import TABLES, Builtin, Table, table
from pyaffine.semantics import arithmetic, iteration, operators
from pyaffine.semantics.functions import Bound, Function
from pyaffine.semantics.machine import Machine
from pyaffine.semantics.values import Thing, Unknown, Value


class Silent(Unknown):
    """It can be called, and so can all that it has or gives, to no effect. Any other use is refused."""

    def __init__(self, label: str) -> None:
        super().__init__(
            label,
            f"a value from `{label.partition('.')[0]}` is not supported",
            "keep it out of the computation",
        )

    def attribute(self, m: Machine, name: str) -> Value:
        if name == "subplots":
            return Builtin(name, lambda m, /, *args, **kwargs: (self, Plots(self.label)))
        return Silent(f"{self.label}.{name}")

    def call(self, m: Machine, args: Sequence[Value], kwargs: dict[str, Value]) -> Value:
        for value in (*args, *kwargs.values()):
            if isinstance(value, (Function, Bound, iteration.Iterator)):
                m.refuse(
                    f"`{self.label}` may run the {value.label} that it is given",
                    "move this call out of the entry",
                )
        return self

    def item(self, m: Machine, key: Value) -> Value:
        return self

    def set_item(self, m: Machine, key: Value, value: Value) -> None:
        pass

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        pass


class Plots(Silent):
    """The axes of a figure. An assignment may unpack them into any number of names."""

    def iterator(self, m: Machine) -> Value:
        names = getattr(m.site, "elts", None)
        return self.cannot(m, "") if names is None else iteration.iterator(m, (self,) * len(names))


class SilentModule(Table):
    remark = "Calls do nothing."

    def attribute(self, m: Machine, name: str) -> Value:
        return self.entries.get(name) or Silent(self.label).attribute(m, name)


for _name in ("logging", "warnings", "pprint", "matplotlib", "matplotlib.pyplot", "gc"):
    TABLES[_name] = SilentModule(_name)


class Logger(Thing):
    label = "logger"

    def attribute(self, m: Machine, name: str) -> Value:
        if name == "isEnabledFor":
            return Builtin(name, lambda m, level: arithmetic.fresh(m, 0, 1, BOOL, "the level of logging"))
        return table("logging").attribute(m, "getLogger" if name == "getChild" else name)

    def set_attribute(self, m: Machine, name: str, value: Value) -> None:
        pass


LOGGER = Logger()
table("logging").function("getLogger")(lambda m, name=None: LOGGER)
table("logging").add("debug info warning warn error exception critical log", Printing("logging.log"))
table("warnings").add("warn", Printing("warnings.warn"))


@table("warnings").function("simplefilter filterwarnings")
def _filter(m: Machine, action: Value, *args: Value, **kwargs: Value) -> None:
    if not isinstance(action, str) or action == "error":
        m.refuse("turning warnings into errors is not supported", "test the values instead")


@table("warnings").function("catch_warnings")
def _catch_warnings(m: Machine, *, action: Value = None, **options: Value) -> Value:
    _filter(m, action or "default")
    return Silent("warnings")


class Bar(Thing):
    label = "tqdm"
    types = ("Iterable",)

    def __init__(self, values: Value) -> None:
        self.values = values

    def attribute(self, m: Machine, name: str) -> Value:
        return Builtin(name, lambda m: self) if name == "__enter__" else Silent(f"tqdm.{name}")

    def iterator(self, m: Machine) -> Value:
        return iteration.iterator(m, self.values)

    def length(self, m: Machine) -> Value:
        return operators.length(m, self.values)


for _name in ("tqdm", "tqdm.auto", "tqdm.notebook"):
    _bar = table(_name).add(
        "tqdm", Builtin("tqdm", lambda m, iterable=None, *looks, **options: Bar(iterable))
    )
    _bar.attributes["write"] = Silent("tqdm.write")
    table(_name).function("trange")(
        lambda m, /, *ends, **looks: Bar(operators.call(m, BUILTINS.entries["range"], ends))
    )


def _compiler(name: str) -> Builtin:
    """A decorator, with or without options."""

    def decorate(m: Machine, /, *args: Value, **options: Value) -> Value:
        if not (args and isinstance(args[0], Thing) and "Callable" in args[0].types):
            return decorator
        m.ledger.assume(f"code under `@{name}` computes as plain Python does")
        return args[0]

    decorator = Builtin(name, decorate)
    return decorator


NUMBA, MICROPYTHON = table("numba"), table("micropython")
for _name in ("jit", "njit", "vectorize"):
    NUMBA.add(_name, _compiler(f"numba.{_name}"))
table("numba.experimental").add("jitclass", _compiler("numba.experimental.jitclass"))
NUMBA.add("prange", BUILTINS.entries["range"])
for _name in (
    "void",
    "boolean",
    "float32",
    "float64",
    "int8",
    "int16",
    "int32",
    "int64",
    "uint8",
    "uint16",
    "uint32",
    "uint64",
):
    NUMBA.add(_name, Silent(f"numba.{_name}"))  # for signatures
for _name in ("native", "viper"):
    MICROPYTHON.add(_name, _compiler(f"micropython.{_name}"))
MICROPYTHON.function("const")(lambda m, value, /: value)
