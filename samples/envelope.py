"""A peak follower with a fast attack and a slow release. It does not import pyaffine, so it runs anywhere."""


# pyaffine: range xs=-1:1
def follow(xs, attack=0.1, release=0.001):
    level = 0.0
    for x in xs:
        size = abs(x)
        if size > level:
            level += attack * (size - level)
        else:
            level += release * (size - level)
        yield level
