"""The grammar of plain Python: floats (f), ints (i), tests (b), lists of fixed (l) and any (t) length."""

from .writer import table

LEAVES = {
    "c": ["{0.5;0.25;0.1;0.3;0.7;1.0;2.0;1.5;-0.5;-0.3;-1.0;0.9;3.0;0.0;1e-3;1;2;-0.75}"],
    "p": ["{0.5;0.25;0.1;0.3;0.6;0.7;0.8;-0.5;-0.7;0.9}"],  # a pole
    "g": ["{0.1;0.2;0.25;0.3;-0.2;-0.3;0.4;-0.1}"],  # a gain, of which two add up to less than one
    "u": ["{0.1;0.25;0.5;0.75;0.3;1.0}"],
    "k": ["{1;2;3;4;5}"],
    "n": ["{2;3;4;4;5;8;10}"],
    "h": ["{0;1;2;3;-1;-2;7;10;100;255;-128;1000}"],
    "cmp": ["{<;>;<=;>=}"],
    "f": ["$c"],
    "i": ["$h"],
    "b": ["$f $cmp $c", "$f $cmp $f", "$i $cmp $h", "$f $cmp 0", "abs($f) $cmp $u", "$i % $n == {0;1}"],
    "l": ["[$f, $c, $f]", "[$c, $c, $c, $c]"],
    "t": ["[$f, $f]"],
    "e": ["{0;1;2;-1;-2;$i % 3;$i & 1;int($b);min(max($i, 0), 2)}"],  # an index
    "claim": ["Annotated[float, Range({-1, 1;-2, 2;0, 1;-0.5, 0.5;-10, 10;-4, 3})]"],
}

BRANCHES = {
    "f": table("""
        8* ($f {+;-} $f)
        8* ($c * $f)
        3* ($c * $f + $c * $f)
        4* ($f * $f)
        2* ($f1 * $f1)
        ($f1 * (1 - $f1))
        ($f1 {+;-} $c * $f1)
        ($f1 + $u * ($f - $f1))
        ($u1 * $f + (1 - $u1) * $f)
        ($f1 {+;-} ({$f - $f1;$f1 - $f}) * {$u;abs($f)} / {1;2;0.5})
        ($f1 - abs($f2) * $f1 + abs($f2) * $f)
        ($f1 * {$u1 / max(abs($f1), $u);min(1.0, $u / (abs($f1) + 1e-9));($u1 / abs($f1) if $b else 1.0)})
        2* ($f / {3;2.0;-7;10})
        ($f / {$f;(2 + $f);(1 + abs($f));(1 + $f ** 2)})
        ($f {%;//} {1.0;0.3;2;-0.5;math.tau;$f})
        ($f ** {2;3;4;0;-1;2.0})
        (abs($f) ** {0.5;1.5;$u;$f})
        ({2;10;0.5} ** $f)
        2* (-$f)
        3* abs($f)
        4* {min;max}($f, {$f;$c;0})
        2* max(-$u1, min($u1, $f))
        3* ($f if $b else $f)
        ($f {or;and} $f)
        2* ({$i;float($i);($b)} * $c)
        ($i / {2;3;256;$i})
        3* math.{sin;cos;tanh;atan;exp;erf;expm1;cbrt;asinh;sinh;cosh;exp2;fabs;radians;tan;erfc}($f)
        math.{sqrt;log1p}({$f;abs($f);$f + 1})
        math.{log;log2;log10;acosh}({$f;1 + abs($f);$f + 2})
        math.{asin;acos;atanh}({$f;0.5 * $f})
        math.{atan2;hypot;copysign;fmod;remainder;pow}($f, {$f;$c})
        math.{modf($f)[0];modf($f)[1];ldexp($f, $k);frexp($f)[0];dist(($f, $f), ($f, $c))}
        round($f, {1;2;0;-1})
        divmod($f, {0.25;-1.5})[{0;1}]
        random.uniform({-1, 1;0, 0.5;$c, $c})
        2* $l[$e]
        {sum;min;max;math.fsum;math.prod;statistics.fmean;statistics.median;statistics.pstdev}($l)
        sorted($l{;, reverse=True;, key=abs})[{0;1;-1}]
        sum(a * b for a, b in zip($l, $l))
        {abs(complex($f, $f));(complex($f, $f) * complex($c, $f)).{real;imag};cmath.exp(1j * $f).real}
        (lambda a, b=$c: a * b + $f)($f)
    """),
    "i": table("""
        8* ($i {+;-} $i)
        4* ($h * $i)
        2* ($i * $i)
        4* ($i >> $k)
        2* ($i << $k)
        ($i {<<;>>} ($i & 3))
        3* ($i // {2;3;-4;10;256})
        3* ($i % {2;3;-4;10;256})
        ($i {//;%} {$i;($i | 1);(abs($i) + 1)})
        3* ($i & {1;3;15;255;0xF0;-4;0x8000})
        3* ($i {&;|;^} $i)
        ({-;~}$i)
        ($i ** {2;3})
        2* abs($i)
        3* {min;max}($i, $i)
        max(-128, min(127, $i))
        ((($i + 128) {& 255;% 256}) - 128)
        ((($i & 255) ^ 128) - 128)
        ($i1 - (($i1 >> $k1) << $k1))
        ($i1 - $i1 // $n1 * $n1)
        ($i1 {+;-} ((({$i - $i1;$i1 - $i}) * $k + {0;$k;$i}) {>> 2;// 4;// $i}))
        2* ($i if $b else $i)
        3* {int;round;math.floor;math.ceil;math.trunc}({;10 * ;127 * ;2.5 * }$f)
        {int($b);(($b) + ($b));(($b) - ($b));($i or $i);($i and $i)}
        {($i).bit_length();($i).bit_count();math.isqrt(abs($i));math.gcd($i, $i);round($i, -1)}
        divmod($i, {3;-5})[{0;1}]
        ($h, $h, $h, $h)[$i {& 3;% 4}]
        random.randint(-2, 5)
        sum(1 for a in $l if a $cmp $f)
    """),
    "b": table("""
        6* $f $cmp {$f;$c}
        3* $i {$cmp;==;!=} {$i;$h}
        $f {==;!=} {$f;0;1}
        $c $cmp $f $cmp $f
        2* ($b {and;or} $b)
        (not $b)
        $i {in;not in} {(0, 1, 3);range(2, 9);range(0, 20, 3)}
        {any;all}(a $cmp $c for a in $l)
        {bool($i & 1);math.isclose($f, $f, abs_tol=0.1);isinstance($f, {int;float})}
    """),
    "l": table("""
        3* [$f, $f, $f]
        ([$f] * {3;4;9})
        [$c * a + $f for a in $l]
        {$l[::-1];$l[:];list($l);sorted($l);list(reversed($l));copy.copy($l)}
        ($l1[1:] + $l1[:1])
        ([$f] + $l[:-1])
        ($l if $b else $l)
        list(itertools.accumulate($l))
        list(map({abs;math.sin;lambda a: a * $f}, $l))
    """),
    "t": table("""
        3* [{$c * a + $f;a * a;max(a, $c)} for a in $t]
        [a for a in $t if a $cmp $c]
        [{b - a;a + b;a * b} for a, b in {zip($t1, $t1[1:]);zip($t, $t);itertools.pairwise($t)}]
        [$t1[n] - $t1[n - $k] for n in range({0;1;2;5}, len($t1))]
        [a * {(n % 2);(-1) ** n;min(n, 3)} for n, a in enumerate($t)]
        2* $t[{1:;:-1;::2;::-1;2:5;-3:;1::3;:4}]
        {list($t);sorted($t);list(reversed($t));$t.copy()}
        ({[$f] + $t;$t + [$f];[0.0] * $k + $t;$t + $t})
        list(itertools.accumulate($t, {max;lambda s, a: $p * s + a}{;, initial=$c}))
        list(itertools.{islice($t, 1, None, 2);chain([$f], $t);takewhile(lambda a: a < 0.9, $t)})
        ([$f] * len($t))
        ($t if $b else $t)
    """),
}

FLOATS = table("""
    12* $F1 = $f

    4* $w = $f

    3* $w {+=;-=;*=} {$f;$c}

    $w, $w = $f, $f

    $F1: $claim = $f

    2* assert $b

    $F1 = ($F2 := $f) - $c * $F2

    3* if $b:
        $S

    3* if $b:
        $S
    else:
        $S

    2* $F1 = $f
    if $F1 > $u1:
        $F1 = $u1
    elif $F1 < -$u1:
        $F1 = {-$u1;$f}

    2* for $I1 in range({$n;1, 6, 2;4, 0, -1;$i % 4;20}):
        $J
        $S

    $F1 = $f
    for $I1 in range({$n;40;2000;$i & 7}):
        $F1 = $p * $F1 + $f
        if $b:
            break
    else:
        $F1 = $f

    $F1 = $f
    while {abs($F1) > $u;$F1 > $u}:
        $F1 {*= 0.5;/= -3;= abs($F1) - 0.3}
        $J

    $F1, $F2 = $f, $f
    if $F1 {+;-} $c * $F2 $cmp $c:
        $F3 = {$F1 {+;-} $F2;$F1 / (2 + $F2);$F1 * $F2;$f}

    $F1 = 1 + abs($f)
    $F2 = $F1
    for _ in range($k):
        $F2 = 0.5 * ($F2 + $F1 / $F2)

    $F1 = $c
    try:
        $F1 = {$f / $f;math.sqrt($f);$l[$i];math.log($f);1 / $i}
        $S
    except {ZeroDivisionError;ValueError;IndexError;(ArithmeticError, ValueError);Exception}:
        $F1 {=;+=} $f
    {else;finally}:
        $S

    try:
        $w = $f
        if $b:
            raise ValueError("out of range")
        $S
    except ValueError:
        $w = $f

    if $b:
        raise ValueError("out of range")

    def $N1($F1, $F2=$c):
        if $b:
            return $f
        return $f
    $F3 = $N1($f) {+;-;*} $N1($f, $f)

    $F1 = $f
    def $N1($F2):
        nonlocal $F1
        $F1 = $p * $F1 + $F2
        return $f
    $F3 = {$F1 + $N1($f);$N1($f) - $F1;$N1($N1($f))}

    def $N1($F1):
        yield $F1
        if $b:
            yield $f
        yield from ($f, $c)
    $N2 = $N1($f)
    $F2 = {sum($N2);next($N2) - next($N2);max($N2);list($N2)[1]}

    $N1 = {None;$f} if $b else $f
    $F1 = $c if $N1 is None else $N1
""")

INTEGERS = table("""
    12* $I1 = $i

    3* $j = $i

    3* $j {+=;-=;^=;|=;&=} $i

    $j {>>=;//=;%=} $k

    $I1: Annotated[int, {Signed;Unsigned}({8;12;16})] = $i

    assert $i {$cmp;!=} $i

    3* if $i {$cmp;==;!=} $i:
        $S
    else:
        $S

    $I1 = {abs($i);$i & 255}
    $I2 = 0
    while $I1{; > 0; > 3}:
        $I1 {>>= 1;//= 3;&= $I1 - 1}
        $I2 += 1

    $N1 = 0
    while $N1 {<;<=} {$n;$i % 50;100}:
        $I1 = $N1 = $N1 + $k
        $J
        $S

    for $I1 in range({$i % 7;$i % 3, $i % 9;$i % 9, -1, -2;$n}):
        $S
        $J

    match {$i;$i % 4}:
        case 0:
            $S
        case 1 | 2{; if $b}:
            $j = $i
        case $I1:
            $j = $i
""")

CONTAINERS = table("""
    4* $L1 = $l

    $L1 = $l
    $L2 = {$L1;$L1 if $b else $l;$L1[:]}
    $L2[$e] {=;+=} $f
    $F1 = $L1[$e]

    4* $l[$e] {=;=;+=;*=} $f

    $L1 = $l
    $L1[$e1], $L1[$e2] = $L1[$e2], $L1[$e1]

    $l.{reverse();sort();append($f);insert($e, $f);extend([$f])}

    $L1 = $l
    $L1.append($L1.pop({0;$e}) * $c)

    $L1 = $l
    $L1[{1:;:2}] = $L1[{:-1;1:3}]

    $F1, *$N1, $F2 = $l

    for {$F1 in $l;$I1, $F1 in enumerate($l);$F1, $F2 in zip($l, $l)}:
        $S

    $N1 = {[[$f, $c]] * 2;[[$f, $c] for _ in range(2)];[$l, $l]}
    $N1[{0;$i & 1}][{0;$i & 1}] {=;-=} $f
    $F1 = $N1[{1;$i & 1}][0]

    $N1 = dict(a=$f, b=$f)
    $N1["a" if $b else "{b;c}"] = $f
    $F1 = {$N1["a"];$N1.get("c", $c);sum($N1.values());$N1.pop("b")}

    $N1 = types.SimpleNamespace(v=$f)
    $N2 = {$N1;types.SimpleNamespace(v=$f)} if $b else {$N1;copy.copy($N1)}
    $N2.v {=;+=} $f
    $F1 = $N1.v {+;-} $N2.v

    def $N1($N2, $F1):
        $N2[$e] {=;+=} $F1
        return $N2
    $L1 = $N1($l, $f)

    $L1 = $l
    $L2 = $l
    for $I1 in range({3;20;$i % 5;2000}):
        $L1[$e] = $g * $L2[$e] + $f
        $L1, $L2 = {$L2, $L1;$L2, $L1[:];[$f, $f, $f], $L1}
""")

SEQUENCES = table("""
    5* $T1 = $t

    2* $F1 = {max;min;statistics.fmean}($t{; + [$c]})

    $F1 = sum($t1) / {len($t1);max(len($t1), 1)}

    3* $F1 = $t[{0;-1;1;-2;$i % 3}]

    $F1 = $t1[{len($t1) - 1;len($t1) // 2;0}] - $t1[{0;-1;1}]

    3* $t[{0;-1;1;$i % 2}] {=;+=} $f

    2* $t.{append($f);reverse();sort();pop();pop(0);insert(0, $f);extend([$f, $c]);clear()}

    $I1 = {len($t);min(len($t), 5);len($t) - len($t)}

    if len($t) {$cmp;==} {$k;len($t)}:
        $S

    4* $T1 = $t
    for $I1 in range({;1, ;2, }len($T1){;; - 1}):
        $J
        $T1[{$I1;$I1;$I1 - 1;$I1 + 1;0;-1}] {=;=;+=} $g * $T1[{$I1 - {0;1;2;-1};0;-1}] + {$f;$t[$I1]}

    $T1 = $t
    for $I1 in {range(len($T1) - 2, -1, -1);reversed(range(len($T1) - 1));range(0, len($T1) - 1, 2)}:
        $T1[$I1] = $p * $T1[$I1 + 1] {+;-} $T1[$I1]

    4* $T1 = {[];[];[$c];[$f, $c]}
    for $F1 in $t:
        $J
        $T1.append({$f;$F1 + $p * $T1[-1] if $T1 else $F1;$F1 - $g * $T1[-2] if len($T1) > 1 else $c})
        {pass;$w = $f;$T1[-1] *= $c;$T1.append($f)}

    2* $T1 = $t
    $T2 = [$c] * {len($T1);(len($T1) + 1)}
    for $I1, $F1 in enumerate($T1{;;, 1}):
        if {$b;$I1 $cmp $k;True}:
            $T2[$I1] = $F1 + $p * $T2[$I1 - $k]
        {pass;$T1[$I1 - 1] = $f;$T2[$I1 - 1] += $c}

    2* $F1 = $c
    for $F2 in $t:
        $J
        $F1 = {max($F1, $F2);$p * $F1 + $f;$F2}
        $S

    $N1 = iter($t)
    $F1 = next($N1, $c)
    for $F2 in $N1:
        $F3 = $F2 - {$F1;next($N1, $c)}
        $F1 = $F2

    $T1 = $t
    for $I1 in range(0, len($T1), $n1):
        $T2 = $T1[$I1 : $I1 + $n1]
        $F1 = {sum($T2);$T2[0] - $T2[-1];max($T2);$T2[1]}

    $T1 = $t
    while {$T1;len($T1) > 2}:
        $F1 = $T1.pop({;0})
        $J
""")
