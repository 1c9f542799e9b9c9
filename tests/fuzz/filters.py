"""Stages that keep state. Above `--` is the set-up; below is one step, from `$x0` to `$F0` or `$I0`."""

from .writer import table

FLOATS = table("""
    4* @y = {0.0;$c;0}
    --
    @y {= $p * @y + $c * $x0;+= $u * ($x0 - @y);= $u1 * $x0 + (1 - $u1) * @y}
    $F0 = @y

    3* @a = @b = {0.0;$c}
    --
    $F0 = $x0 + {$g * @a + $g * @b;1.2 * @a - 0.5 * @b;@a - 0.7 * @b;-0.5 * @b}
    {@a, @b = $F0, @a;@b, @a = @a, $F0;@a = @b = 0.5 * $F0}

    2* @s, @t = $c, 0.0
    --
    $F0 = $c * $x0 + @s
    @s = $c * $x0 + $p * $F0 + @t
    @t = $c * $x0 - {0.1;0.2;0.05} * $F0

    2* @last = $c
    --
    $F0 = $x0 {-;+;*} @last
    @last = $x0

    4* @y = $c
    --
    $F1 = @y
    @y = {max(-1.0, min(1.0, $f));math.tanh($f);math.sin($f) + $g * @y;$f % 1.0;$g * @y + $g * abs(@y) + $x0}
    $F0 = @y

    2* @y = 0.0
    --
    if {$x0 > @y;abs($x0) > @y;$b}:
        @y {= $x0;+= $u * ($x0 - @y);= $p * @y + $x0}
    else:
        @y {*= $p;= max(@y - 0.1, 0.0);= $c;+= 0.0}
    $F0 = @y

    @y = 0.0
    --
    @y += {$x0;0.1 * $x0;0.3;abs($x0)}
    if @y {>;>=} $u1:
        @y {= $u1;-= 2 * $u1;= 0.0}
    elif @y < -$u1:
        @y {= -$u1;+= 2 * $u1}
    $F0 = @y

    @y = 0.0
    --
    @y += {max(-$u1, min($u1, $x0 - @y));$g * $x0 * (1 - @y);$x0;($x0 - @y) / {2;4.0;1}}
    $F0 = @y

    @y = $c
    --
    @y = {$g * $x0 * @y + $c;0.2 * @y * @y + 0.3 * $x0;$x0 / (2 + @y * @y);$p * @y + $x0 * $x0}
    $F0 = @y

    @a, @b = 1.0, 0.0
    --
    @a, @b = {0.6 * @a - 0.7 * @b + $x0, 0.7 * @a + 0.6 * @b;@b, @a;-@b, $p * @a + $x0;@b, max(@a, $x0)}
    $F0 = @a {+;-} @b

    2* @y, @way = {0.0;$c}, {1;-1;1.0}
    --
    @y += @way * {0.3;0.1;abs($x0);$x0}
    if {@y > 1 or @y < -1;abs(@y) >= $u;@way * @y > 1;$b}:
        @way = {-@way;@way * -1;-1 if @y > 0 else 1;math.copysign(1, -@y)}
    $F0 = @y {*;+} @way

    2* @y, @on = 0.0, {False;True}
    --
    @y = {@y + 0.25 * abs($x0);$p * @y + 1;min(@y + $x0, 2)} if @on else {@y - 0.1;$p * @y;@y}
    @on = {@y < 1 if @on else @y < -0.5;(@on or @y < 0) and @y < $u;$b;not @on}
    $F0 = @y if @on else -@y

    3* @k, @a, @b = {0.5;0.3} + {0.05;0.2;0.001} * math.sin($f), 0.0, $c
    --
    @a {+= @k * ($x0 - @a);= @k * @a + $x0;= $x0 + @k * @a - @k * @k * @b;= @a / (1 + @k) + $x0}
    @b {+= @k * (@a - @b);= @a;= @k * @a - 0.3 * @b}
    $F0 = {@b;@a - @b;@k * @b - $x0}

    @y = 0.0
    --
    $F1 = {abs($f);0.5 + 0.4 * math.sin($f);$f}
    $F2 = ($x0 - @y) * $F1 / ({1;2;0.5} {+;+;-} $F1)
    $F0 = $F2 + @y
    @y = $F0 + {$F2;0.0}

    @peak = {0.0;$c}
    --
    @peak = {max(abs($x0), $p * @peak);max($x0, $p * @peak);@peak + 0.5 * (abs($x0) - @peak)}
    $F1 = {$u1 / @peak if @peak > $u1 else 1.0;min(1.0, $u / (@peak + 1e-6));$u / max(@peak, $u)}
    $F0 = $x0 * $F1

    @error = 0.0
    --
    $F1 = $x0 + @error
    $F0 = {round($F1 * 4) / 4;1.0 if $F1 >= 0 else -1.0;math.floor($F1)}
    @error = $F1 - $F0

    2* @last = None
    --
    if @last is None:
        @last = {$x0;$c}
    $F0 = $x0 - $c * @last
    @last = {$x0;$p * @last + $x0;None if $b else $x0}

    2* @n, @y = {0;1}, $c
    --
    @n {+= 1;= (@n + 1) % $n;= (@n + 2) % $n;= 1 - @n}
    if {@n % $n == 0;@n $cmp {$k;40;700};@n == {$k;33}}:
        @y = {$x0;$p * @y + $x0;$c}
    $F0 = {@y;$x0 - @y;@y * (@n % 2)}

    @n, @total, @y = 0, 0.0, 0.0
    --
    @total += $x0
    @n += 1
    if @n {==;>=;>} $n1:
        @y, @total, @n = @total / $n1, {0.0;$x0;0.5 * @total}, {0;0;1}
    $F0 = @y

    @n, @mean = 0, 0.0
    --
    @n += 1
    @mean += ($x0 - @mean) / {@n;min(@n, 4)}
    $F0 = @mean

    @mode, @y = {"idle";"rise"}, 0.0
    --
    if @mode == "idle":
        @mode = "rise" if $b else "idle"
    elif @mode == "rise":
        @y = {min(@y + 0.25, 1.0);@y + 0.25}
        @mode = "fall" if @y >= 1 else @mode
    else:
        @y, @mode = $p * @y, {"idle";"idle" if $b else "fall"}
    $F0 = @y * $x0

    5* @line, @at = {[0.0] * $n1;[$c] * $n1;[0.1 * n for n in range($n1)]}, {0;0;1}
    --
    $F0 = @line[{@at;@at;@at - 1;(@at + 1) % $n1;(@at - $k) % $n1;0}]
    @line[{@at;@at;@at;@at - 1}] {= $x0;= $x0 + $p * $F0;= $x0 + $g * @line[@at - 1]}
    @at = {(@at + 1) % $n1;(@at + 1) % $n1;(@at - 1) % $n1;(@at + 2) % $n1;(@at + 1) & 1;(@at + ($b)) % $n1}

    3* @line, @at, @total = [{0.0;0.0;$c}] * $n1, 0, 0.0
    --
    {@total += $x0 - @line[@at];@total = sum(@line);@total = $p * @total - @line[@at]}
    @line[@at] = $x0
    @at += {1;1;1;2}
    if @at {>=;==} {$n1;$n1;$n1 - 1}:
        @at = {0;0;1}
    $F0 = @total {/ $n1;- $x0;- @line[@at - 1]}

    2* @line, @put, @get = [$c] * $n1, {1;$n1 - 1}, 0
    --
    @line[@put] = $x0 + $g * @line[@get]
    $F0 = @line[@get] {+;-} $x0
    @put = (@put + 1) % $n1
    @get = {(@get + 1) % $n1;(@get + 1) % $n1;(@get + 2) % $n1;0 if $b else (@get + 1) % $n1}

    2* @line, @n = [$c] * $n1, {0;3}
    --
    @line[@n % {$n1;$n1;2}] = $x0
    $F0 = @line[(@n - $k) % $n1] {+;-} @line[{(@n - $k) % $n1;0;int(abs($x0)) % $n1}]
    @n += {1;1;2;-1}

    3* @line = {[$c] * $n;[$c, $c, $c]}
    --
    $F1 = $x0 + $g * @line[{-1;0;1}]
    {@line = [$F1] + @line[:-1];@line = @line[1:] + [$F1];@line[:] = [$F1, *@line[:-1]];@line[0] = $F1}
    $F0 = {sum(@line);@line[0] - @line[-1];sum(a * b for a, b in zip(@line, ($c, $c, $c)));max(@line)}

    @line = [$c] * $n1
    --
    for $N1 in {range($n1 - 1, 0, -1);range(1, $n1)}:
        @line[$N1] = {;$p * }@line[$N1 - 1]
    @line[0] = $x0
    $F0 = @line[-1] - @line[{0;1}]

    2* @line = {[];[$c];[0.0] * 3}
    --
    @line.{append($x0);insert(0, $x0)}
    if len(@line) {>;>=} $n:
        @line.pop({0;})
    $F0 = {sum(@line) / len(@line);@line[0] - @line[-1];sorted(@line)[len(@line) // 2];sum(@line)}

    3* @line = collections.deque({[$c] * $n1;[$c];[$c, $c]}, maxlen=$n1)
    --
    $F1 = @line[{0;-1}]
    @line.{append;appendleft}($x0{; + $p * $F1})
    {pass;pass;@line.rotate({1;-1})}
    $F0 = {sum(@line) / len(@line);$F1 - @line[0];max(@line) - min(@line);@line[1]}

    @past = [$c, $c]
    --
    @past.append($x0 + $g * @past[-1] + $g * @past[{-2;0}])
    $F0 = @past[-1] - @past[{-2;-3;1}]

    @old, @new = [$c, $c], [0.0, 0.0]
    --
    @new[0], @new[1] = $x0 + $g * @old[1], $p * @old[0]
    @old, @new = {@new, @old;@new, @new;@new[:], @new;@new, [0.0, $c]}
    $F0 = @old[0] - @new[{0;1}]

    @stages = [[0.0, $c] for _ in range(2)]{; * 2}
    --
    $F0 = $x0
    for $N1 in @stages:
        $F0, $N1[0], $N1[1] = $g * $F0 + $N1[0], $g * $N1[1] + $g * $F0, $F0

    @cell = types.SimpleNamespace(v=$c)
    --
    $N1 = @cell
    @cell = {types.SimpleNamespace(v=$p * $N1.v + $x0);copy.copy($N1) if $b else $N1}
    {$N1;@cell}.v {= $x0;*= $p}
    $F0 = @cell.v - $N1.v

    @line = np.{zeros(4);ones(3);zeros(4, np.float32)}
    --
    {@line = np.roll(@line, 1);@line[1:] = @line[:-1];@line *= $p}
    @line[0] = $x0 + $g * @line[-1]
    $F0 = {@line.sum();float(np.dot(@line[:3], [$c, $c, $c]));@line[1] - @line[2]}

    @v = np.array([$c, 0.0])
    --
    @v = np.array([[$g, $g], [$g, $g]]).dot(@v) + np.array([1.0, $c]) * $x0
    $F0 = @v[0] - @v[1]

    @y = np.float{32;16}($c)
    --
    @y = {np.float32($p);$p} * @y + {np.float32($x0);$x0}
    $F0 = @y

    @z = {0j;1 + 0j}
    --
    @z = @z * complex($p, $g) + $x0
    $F0 = {@z.real;abs(@z);@z.imag}
""")

INTEGERS = table("""
    4* @y = {0;$h}
    --
    @y {+= ($x0 - @y) {>> $k;// $n};= (3 * @y + $x0 + 2) >> 2;+= $x0 - (@y >> $k);= int($p * @y) + $x0}
    $I0 = @y

    2* @a = @b = 0
    --
    $I0 = ({64;20} * $x0 + {300;100;-200} * @a - {128;90} * @b{; + 128}) {>> 8;// 256}
    {pass;$I0 = max(-128, min(127, $I0));$I0 = (($I0 + 128) & 255) - 128}
    @a, @b = $I0, @a

    3* @y = $h
    --
    $I1 = @y
    @y = {($i) & 255;$i % 1000;max(-500, min(500, @y + $i));(@y * 75 + $x0) % 257;(@y >> 1) ^ ($x0 & 0xB8)}
    $I0 = @y

    2* @y = 0
    --
    if {$x0 > @y;$b}:
        @y {+= 1;= $x0;+= 3}
    {elif @y > 0;elif $x0 < @y;else}:
        @y {-= 1;= 0;>>= 1}
    $I0 = @y

    2* @n = {0;5}
    --
    @n += {1;2;3;$x0 & 3}
    if @n {>=;==;>} {$n;12;100}:
        @n {= 0;-= $n;%= 3}
    $I0 = @n

    2* @line, @at, @total = [{0;0;1}] * $n1, 0, 0
    --
    @total += $x0 - @line[@at]
    @line[@at] = $x0
    @at = (@at + {1;1;1;2}) % $n1
    $I0 = @total{; // $n1; >> 1}

    2* @total, @line = {0;0;7}, [0] * $n
    --
    @total = (@total + $x0) {& 0xFFFF;% 4096;& 0xFF}
    $I0 = (@total - @line[0]) {& 0xFFFF;% 4096;& 0xFF}
    @line = @line[1:] + [@total]

    @rest = 0
    --
    $I1 = {$x0;3 * $x0} + @rest
    $I0 = $I1 >> $k1
    @rest = {$I1 - ($I0 << $k1);$I1 & 7;$I1 - $I0 * 2}

    2* @y = np.{int16;int32;int8;uint8}(0)
    --
    @y = {@y + np.int8($x0 & 63);(@y >> 1) + np.int16($x0 & 255);@y // 2 - np.uint8($x0 & 7)}
    $I0 = int(@y)

    @line = {array.array("h", [0] * 4);bytearray(4);np.zeros(4, np.int16)}
    --
    $I0 = int(@line[$x0 & 3])
    @line[$i % 4] = {$x0 & 127;($I0 + 1) % 100;$x0}
""")
