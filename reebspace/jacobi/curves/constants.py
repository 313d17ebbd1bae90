"""Every number that the curves depend on. Shares are of the scale; a cell is one step of a grid, or a nearby edge."""

#: Pass k of averaging changes white noise as k to the power -7/4, and a smooth field as k to the power 0. Denoising
#: goes on while the changes fall faster than half way between. Noise below the last share does no harm.
NOISE_DECAY, MOST_PASSES, HARMLESS_NOISE = 7 / 8, 24, 1 / 100
#: Noise is taken to be within this share either way. What a value lost beyond that is given back, smoothed by this
#: share of the passes.
MOST_MOVED, RESTORING_PASSES = 1 / 2, 1 / 2

#: Levels are this share apart, within these counts.
LEVEL_STEP, LEAST_LEVELS, MOST_LEVELS = 1 / 4, 64, 256
#: A critical point is followed if it stands out by this share, and a curve ends where it lasts no longer than that.
#: It must last the whole scale somewhere. The lower bounds keep a weak stretch from cutting a curve in two.
FOLLOWED, DRAWN = 1 / 4, 1 / 2
#: An extremum is on the boundary if it comes within this share of its value there.
AT_BOUNDARY = 1 / 8
#: A tip of fewer vertices is sharp, whatever its shape.
SHARP_TIP = 16

#: From one level to the next, a curve may move so many times as far as the level does, and so many cells more.
STEP_SLACK, CELL_SLACK = 3, 3
#: Fewer levels in a row are chance.
LEAST_POINTS = 3
#: A chain ends where the field of its levels has under this share of its usual slope.
FLAT_END = 1 / 4
#: The significance of a chain is tried at so many of its points.
TRIED_POINTS = 3
#: Chains within so many cells of each other are one. On fine meshes that grows with the mesh, as the scale does.
TUBE_CELLS = 3
#: A curve is averaged along its length over about a cell, which is the size of the mesh's zigzags; or two after noise.
POLISH_CELLS, NOISY_POLISH_CELLS = 1, 2

#: Two gradients are parallel if the sine between them is below this, about 8 degrees. Fields with that nearly
#: everywhere are dependent.
PARALLEL, NEARLY_EVERYWHERE = 1 / 7, 0.9
#: So is a field with over this share of its variance explained by the other's slope.
EXPLAINED = 1 / 2
#: If the tubes around the critical points would fill this share of the mesh, they are regions and no curves. A
#: mesh counts as at least so many tubes across.
CROWDED, LEAST_SIDE = 1 / 4, 12
