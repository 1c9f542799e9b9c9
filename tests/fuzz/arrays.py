"""The grammar of NumPy: arrays of any length (a), of four floats (m), of ints (q), and typed scalars (z)."""

from .writer import table

LEAVES = {
    "a": ["np.array([$f, $c, $f])"],
    "m": ["np.array([$f, $c, $f, $c])", "np.{zeros(4);ones(4);arange(4.0);linspace(-1, 1, 4);full(4, $f)}"],
    "q": ["np.array([$h, $h, $h]).astype($whole)"],
    "z": ["$whole($i & 127)", "$real($f)"],
    "whole": ["np.{int8;uint8;int16;int16;uint16;int32;int64;uint32}"],
    "real": ["np.float{32;32;64;16}"],
    "taps": ["[$c, $c{;, $c;, $c, $c}]"],
    "curve": ["np.{abs;tanh;sin;cos;exp;square;sign;floor;ceil;rint;trunc;negative;arctan;sinc;fix;cbrt}"],
    "total": ["{max;min;mean;sum;ptp;std;var;median}"],
}

_ELEMENTWISE = """
    4* ($c * $# {+;-} {$f;$c})
    4* ($# {+;-;*} $#)
    3* $curve($#)
    np.{sqrt;log1p}({np.abs($#);$#})
    ($# / {3;(2 + $#);$#;(1 + np.abs($#))})
    ($# {** 2;** 3;% 0.3;// 0.25})
    2* np.clip($#, {-$u, $u;0, None;None, $c;$c, $c;$#, 1})
    2* np.{maximum;minimum;hypot;arctan2;copysign;heaviside;fmod}($#, {$#;$c})
    2* np.where($#1 $cmp {$c;$#}, {$#1;$#;$c}, {$#;$c;-$#1})
    2* {np.roll($#, {1;-1;2});$#[::-1];np.flip($#);np.sort($#);$#.copy();np.asarray($#)}
    $#.astype({$real;$real;int;bool}){;.astype(float)}
    ($#1 - {$#1.mean();$#1[0];np.roll($#1, 1);$#1[::-1];$#1.min()})
    ($#1 / {np.abs($#1).max();(np.max(np.abs($#1)) + 0.1)})
    np.{round($#, 1);polyval($taps, $#);interp($#, [-1, 0, 0.5], [$c, $c, $c]);cumsum($#);gradient($#)}
    np.{maximum;minimum}.accumulate($#)
    np.diff($#, prepend=$c)
    np.{zeros_like($#);ones_like($#);full_like($#, $f)}
    2* np.convolve($#, $taps, "same")
    signal.lfilter($taps, [{1;2.0}, $p{;, 0.05}], $#)
    (($# $cmp $c) * $#)
"""

BRANCHES = {
    "a": [
        *table(_ELEMENTWISE.replace("#", "a")),
        *table("""
            2* ($a1[1:] {+;-} $a1[:-1])
            $a[{1:;:-1;::2;:3;-2:;1::2}]
            np.diff($a{;, 2})
            2* np.{convolve;correlate}($a, $taps, "{full;valid}")
            np.concatenate(({$m, $a;$a, $a;[$f], $a;$a, [$c]}))
            np.pad($a, {1;(2, 0);(0, 3)}{;, "edge";, "reflect";, "wrap";, constant_values=$c})
            np.{repeat;tile}($a, 2)
            $a1[$a1 $cmp $c]
            ($q / {128;32768.0})
            ($a1 * np.{linspace(0, 1, len($a1));sin(0.3 * np.arange(len($a1)));hanning(4)[1]})
            signal.sosfilt([[$c, $c, $c, 1, $p, 0.05]], $a)
        """),
    ],
    "m": [
        *table(_ELEMENTWISE.replace("#", "m")),
        *table(
            """
            $m.reshape(2, 2){.T;[::-1];.cumsum(axis=0)}.{ravel;flatten}()
            np.dot($m.reshape(2, 2), $m.reshape(2, 2)).ravel()
            np.outer($m[:2], $m[2:]).ravel()
            $m[{[0, 0, 3, 1];np.argsort($m)}]
            np.{append($m[1:], $f);tile($m.reshape(2, 2).$total2(axis={0;1}), 2);cumprod($m)}
            {np.abs(np.fft.fft($m));np.fft.fft($m).real;np.fft.irfft(np.fft.rfft($m))}
        """.replace("$total2", "{max;sum;mean}")
        ),
    ],
    "q": table("""
        4* ($q {+;-;*;&;|;^} {$q;$k;100})
        3* ($q {>>;<<;//;%} $k)
        3* $q.astype($whole)
        2* ($a * {100;127;128;32767}).astype({np.int16;np.int32;np.int64})
        np.{abs;negative;sign;invert;square;diff;cumsum;sort}($q)
        np.clip($q, {0, 100;-100, 100})
        np.{maximum;minimum}($q, $q)
        np.where($q1 $cmp $k, $q1, {0;$q})
        np.convolve($q, np.array([1, 2, 1], $whole), "same")
        {$q[::-1];np.roll($q, 1);np.digitize($a, [-0.5, 0, 0.5]);np.searchsorted([0, 10], $q)}
    """),
    "z": table("""
        6* ($z {+;-;*} {$z;$z;$k;$c;$f})
        2* ($z {/;//;%} {$k;$z;-3})
        2* ($whole($i & 63) {>>;<<;&;|;^;**} {$k;$whole($i & 7)})
        ({-$z;abs($z);np.abs($z);$z ** 2})
        2* {$z.astype($real);$real($z);np.int64($i).astype($whole);np.sqrt(abs($z));np.sin($z)}
        2* ({$z;$f;$i} if $b else $z)
        {min;max;np.minimum;np.maximum}($z, {$z;$c;$f})
        (($z $cmp $c) {+;*;&;^} ({$z $cmp $c;$b}))
    """),
}

VECTORS = table("""
    8* $A1 = $a

    3* $F1 = np.$total($a)

    2* $F1 = {$a[0];$a[-1];$a[1];np.dot($a[:2], [$c, $c]);np.sqrt(np.mean($a ** 2));np.percentile($a, 30)}

    $I1 = {np.argmax($a);len($a);$a.size;np.count_nonzero($a > 0)}

    3* $A1 = $a
    $A1[{0;-1;1:;::2;:2;$A1 $cmp $c;:}] {=;+=;*=} $f

    2* $A1 = $a
    $A2 = $A1{;[1:];[::-1];[::2];.copy();.reshape(-1)}
    {$A2 *= $c;$A2[0] = $f;$A2 += $f;np.abs($A2, out=$A2);$A2.fill($f);$A2.sort();$A1 -= $c}
    $F1 = $A1[{0;-1}] - $A2[0]

    $A1 = $a
    $A1[{1:;:-1}] {=;+=;-=} $c * $A1[{1:;:-1}]

    3* $A1 = $a
    $A2 = np.{zeros_like($A1);zeros(len($A1));ones(len($A1), np.float32);copy($A1);asarray($A1)}
    for $I1 in range({;1, ;2, }len($A1)):
        $J
        $A2[$I1] {=;=;+=} $A1[$I1] {+;-} $c * $A1[$I1 - $k] + $g * $A2[$I1 - {1;2}]

    $A1 = $a
    for $I1 in range(0, len($A1){; - 3}, {2;4}):
        $A2 = $A1[$I1 : $I1 + 4]
        {$F1 = np.$total($A2);$A2 *= $c;$A2[0] = $A2[-1] + $c}

    assert np.{all;any}($a $cmp $c)
""")

MATRICES = table("""
    8* $M1 = $m

    3* $F1 = {np.$total($m);$m[$e];np.dot($m, $m);np.linalg.norm($m);np.prod($m);np.trapezoid($m)}

    $I1 = np.{argmax;argmin}($m)

    3* $m[{$e;1:3;::2;[0, 0, 2];$m $cmp $c}] {=;+=;*=} $f

    2* $M1 = $m
    $N1 = $M1{.reshape(2, 2);.reshape(2, 2).T;[::-1];[1:];[[1, 2]];.ravel();.flatten()}
    $N1[{0;-1;$i & 1}] {=;-=} $f
    $F1 = $M1[$e]

    $M1 = $m
    for _ in range({3;30;$i % 4}):
        $M1 {*= $p;= $p * np.roll($M1, 1) + $m;+= $g * $M1[::-1] - $M1}
""")

WORDS = table("""
    8* $Q1 = $q

    2* $Z1 = {$q[0];$q[-1];$q.max();$q.min();$q[:3].sum();$q.mean()}

    2* $Q1 = $q
    $Q1{;[1:];[0];[$Q1 > 5]} {+=;-=;*=;>>=;=} $k

    $Q1 = $q
    for $I1 in range(1, len($Q1)):
        $Q1[$I1] = {($Q1[$I1] >> 1) + ($Q1[$I1 - 1] >> 1);$Q1[$I1] - $Q1[$I1 - 1];int($Q1[$I1 - 1]) // 2}
""")

SCALARS = table(
    """
    8* $Z1 = $z

    2* $z1 = $z

    $F1 = float($z)

    $I1 = int($z)

    if $z $cmp {$z;$c;$f}:
        $S

    $Z1 = {$z;0;0.0}
    for _ in range({3;20;$i % 4;2000}):
        $Z1 = $Z1 {/ 2;// 2;* 0.5} + $z
""".replace("$z1 = $z", "$Z1 = $z")
)
