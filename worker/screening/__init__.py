"""Keeping the stored screening current, in the background. The modules, in order of use:

due           whether there is work, and whether it must give way
background    the worker's step
invalidation  which stations a change touches
pieces        screening a few leased stations
writing       sparing the worker, the write lock and the disk
losses        keeping path loss for as long as the path is the same

The boundary limit follows, with `boundary_invalidation` and then `boundaries`.
"""
