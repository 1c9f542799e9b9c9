"""Whole programs. `$SETUP` and `$STEP` stand for a chain of stages that turns `x` into `y`.

The first line of a frame says where state lives. `$x` is the type of a sample, `$xs` of a list of them.
"""

from .writer import table

STREAMS = table("""
    8* local
    def f(xs: Iterable[$x]){;;; -> Iterator[$claim]}:
        $SETUP
        for x in xs:
            $STEP
            yield y

    2* local
    def f(xs: Iterable[$x], $F1: {Sample;Unit}, $I1: Small):
        $SETUP
        for {x in xs;$I2, x in enumerate(xs);x in itertools.islice(xs, {5;50})}:
            $J
            $STEP
            $J
            yield {y;$f}

    2* local
    def f(xs: Iterable[$x], $F1: Sample{;, $F2: Unit}):
        $SETUP
        for x in xs:
            $STEP
            yield y

    3* local
    def f(xs: $xs):
        $SETUP
        out = {[];[];[$c]}
        for {x in xs;x in xs;x in reversed(xs);x in xs[1:]}:
            $J
            $STEP
            out.append(y)
        return {out;out;out[-1];$f}

    4* local
    def f(xs: $xs):
        $SETUP
        mid = {[];[];[0.0];[$c, $c]}
        for x in xs:
            $STEP
            mid.append(y)
        {pass;pass;pass;mid[0] = $c;mid.append($c);xs[-1] = xs[0];mid.reverse()}
        $SETUP
        for {x, z in zip(mid, xs);x, z in zip(mid[1:], xs);x, z in zip(mid, mid[1:]);z, x in zip(mid, xs)}:
            $STEP
            yield y {-;+} z

    3* local
    def f(xs: $xs):
        $SETUP
        out = {[0.0] * len(xs);np.zeros(len(xs));list(xs);xs}
        for n in range({;;1, ;2, }len(xs)):
            x = xs[{n;n;n - 1}]
            $STEP
            out[n] = y{;; + $g * out[n - 1]; + $g * out[n - $k]}
        return {out;out;[a - b for a, b in zip(out, xs)];out[-1] - out[0]}

    2* local
    def first(xs):
        $SETUP
        for x in xs:
            $STEP
            {yield y;yield y;yield from (y, x)}
    def second(xs):
        $SETUP
        for x in xs:
            $STEP
            yield y
    def f(xs: $xs):
        return {second(first(xs));second(list(first(xs)));(a - b for a, b in zip(first(xs), second(xs)))}

    2* local
    def f(blocks: Iterable[$xs]):
        $SETUP
        for block in blocks:
            for x in block:
                $STEP
                $J
                yield y
            $TOUCH

    local
    def f(xs: Iterable[$x]):
        $SETUP
        for x in xs:
            for _ in range({2;3;20;int(abs(x)) % 3}):
                $STEP
                yield y

    local
    def f(x: $x, count: {Small;Byte}):
        $SETUP
        y = 0
        for _ in range({count;count;10;100;3000}):
            $STEP
        return y

    local
    def run():
        $SETUP
        y = 0
        while True:
            x = yield y
            $STEP
    def f(xs: Iterable[$x]):
        stage = run()
        next(stage)
        for x in xs:
            yield stage.send(x)

    2* nonlocal
    def make():
        $SETUP
        def step(x):
            $DECLARE
            $STEP
            return y
        return step
    def f(xs: $xs):
        one = make()
        two = {make();one}
        return {[one(x) for x in xs];map(one, xs);[one(x) - two(x) for x in xs]}

    2* global
    $SETUP
    def f(x: $x):
        $DECLARE
        $STEP
        return y

    4* self
    class C:
        def __init__(self{;;, $F1: Unit}):
            $SETUP
        def f(self, x: $x){;;; -> $claim}:
            $STEP
            return y

    4* self
    class C:
        def __init__(self):
            $SETUP
        def f(self, x: $x):
            $STEP
            return y
        def g(self, $F1: {Sample;Unit}):
            $TOUCH

    4* self
    class C:
        def __init__(self):
            $SETUP
        def step(self, x{;: $x}):
            $STEP
            return y
        def f(self, xs: $xs):
            out = [self.step({x;x;x;-x;2 * x}) for x in xs]
            $TOUCH
            return out

    2* self
    class C:
        def __init__(self):
            $SETUP
        def f(self, xs: $xs):
            for x in xs:
                $STEP
                $J
            return {0;y}
        def g(self, $F1: Sample):
            $TOUCH

    3* self
    class C:
        def __init__(self):
            $SETUP
        def step(self, x: $x):
            $STEP
            return y
        def f(self, xs: $xs):
            y = 0
            for x in xs:
                if {x;y} $cmp {0;$c}:
                    {break;continue;pass;return y;raise ValueError("out of range")}
                y = self.step(x)
            return y

    nonlocal
    def f(xs: $xs, blocks: Iterable[$xs]):
        $SETUP
        def step(x):
            $DECLARE
            $STEP
            return y
        for x in xs:
            step(x)
        for block in blocks:
            for x in block:
                $J
                yield step(x)

    2* self
    class Stage:
        def __init__(self):
            $SETUP
        def __call__(self, x):
            $STEP
            return y
    def f(xs: $xs):
        one = Stage()
        two = {Stage();Stage();one;copy.copy(one);copy.deepcopy(one)}
        for x in xs:
            yield {one(x) - two(x);(one if x > 0 else two)(x);two(one(x))}
""")

# For each family of code without stages: its parameters, and what it may return.
PLAIN = {
    "floats": ("$F1: $number{;, $F2: $number;, $F2: $number, {$I1: Small;$F3: Unit}}", "$f"),
    "integers": ("$I1: $word{;, $I2: $word;, $I2: $word, $F1: Sample}", "$i"),
    "containers": ("$F1: Sample, $I1: Small{;, $L1: Triple}", "{$f;$l}"),
    "sequences": ("$T1: Samples{;, $F1: Sample;, $T2: Samples;, $I1: Small}", "{$f;$t}"),
    "vectors": ("$A1: {Block;Block;Singles}{;, $F1: Sample}", "{$a;$f}"),
    "matrices": ("$M1: Four, $F1: Sample{;, $I1: Small}", "{$m;$f}"),
    "words": ("$Q1: {Words;Bytes}{;, $A1: Block}", "$q"),
    "scalars": ("$Z1: {Short;Single}, $F1: Sample, $I1: $word", "$z"),
}
LEAVES = {
    "number": ["{Sample;Sample;Sample;Unit;Wide;Positive;Tiny}"],
    "word": ["{Small;Byte;Int16;Int8;Int8;Int64}"],
}
