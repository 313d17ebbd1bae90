"""Every threshold of the grouping.

The user's own is `--scale`: the share of a field's range that is taken for noise.
"""

#: A field's *range* leaves out this share of its values at each end, so that a few far ones do not stretch it.
TAIL_SHARE = 0.005
#: A smaller `--scale` counts as this. A grid's ripples are of that size, also in computed fields.
LEAST_SCALE = 0.02
#: Noise is taken to be at least this share of the range. Clean data has none, and would give no unit to measure in.
LEAST_NOISE = 0.001
#: A field that correlates so well with the other's steepness marks walls, and says nothing of what lies between them.
STEEPNESS_CORRELATION = 0.6
#: Neighbours that differ by more than so many deviations of the noise are not averaged: noise alone does that to 0.5%.
SMOOTHING_REACH = 4.0
#: Rounds of averaging, and of voting on labels. Each reaches one vertex further, and two keep what is three thick.
ROUNDS = 2
#: A vertex is in a wall if it has a neighbour so many deviations above it, and one as far below.
WALL_STEP = 2.0
#: A wall is followed for so many steps to find its side. That crosses a blur of three vertices each way.
WALL_REACH = 6
#: A material is thin if more than this share of its vertices are in walls, or on its border.
MOST_WALL_SHARE = 0.5
#: A rod that is half as wide as a usual one has this share of its height after blur. A lower one is not taken for it.
FAINTEST = 0.25

#: A peak of density is a material if the way to a higher one falls by this share of its height: to what two equal
#: bells have between them if they are three deviations apart.
LEAST_PROMINENCE = 1 / 3
#: The fall must be so many standard errors. Three would let through one of the hundreds of peaks that chance makes.
STANDARD_ERRORS = 4.0
#: Values that are so many of a material's spreads from any mixture of materials are something else. No bell reaches
#: there.
TAIL_REACH = 6.0
#: A tail thins out, so its density is taken with a kernel that is this much wider.
TAIL_WIDENING = 4.0
#: Far from all materials chance makes no plateau, so there each cube of so many vertices counts as evidence.
CUBE = 8
#: Where two materials touch, the fields must be this much steeper than inside them. On a ramp the ratio is one, and
#: noise adds a fifth to that, since a border prefers its larger steps.
LEAST_SHARPNESS = 1.5
#: A layer of two vertices has no inside, and one of three has a third. Below half of that, a mixture is only a wall.
LEAST_INSIDE = 1 / 6
#: Two materials stand apart beyond doubt if their centres are further than this times the sum of their spreads.
LEAST_SEPARATION = 3.0

#: Two bodies are apart if the radius of their neck is less than this share of the thinner one's.
NECK = 0.8
#: Anything smaller than a cube of three vertices a side has no inside, and is a speck.
LEAST_BODY = 27
#: Where seeds lie in bodies that small, a speck has less than this share of their volume.
SPECK_SHARE = 1 / 4

#: Noise makes at least one lobe for so many vertices, and objects make fewer.
VERTICES_PER_LOBE = 1000
#: A field is free of noise if its shallow lobes outnumber its deep ones by no more than this. Then they count too.
CROWD = 16
