"""The Irregular Terrain Model 1.2.2 (Longley-Rice), point to point, for many paths at a time.

Numbers such as (4.11) are equations in G. Hufford, "The ITS Irregular Terrain Model, version
1.2.2: The Algorithm". A "listing section" is one of ITS's annotated program, which has what the
paper leaves out. Where those two differ from NTIA's current program, this follows the program.

Lengths are in meters, angles in radians and attenuations in decibels. An array has one value for
each path. One that describes the terminals has two rows, with the transmitter's first.

    geometry       What the model takes from a terrain profile, § 1.3
    radio          The other inputs, and the preparatory calculations, § 1.1 and § 3.2
    diffraction    § 4.1
    line_of_sight  § 4.2
    scatter        § 4.3
    variability    § 5, with its curves in `climates`
    loss           Puts them together, (4.1)
"""
