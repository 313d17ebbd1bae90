"""What a user would try first, for timing: Otsu's threshold, connected components and marching cubes.

python scripts/plain_method.py FILE.npy
"""

import sys

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import marching_cubes

if __name__ == "__main__":
    scan = np.load(sys.argv[1])
    level = threshold_otsu(scan.ravel())
    _, count = ndimage.label(scan > level)
    print(count, len(marching_cubes(scan, level)[1]))
