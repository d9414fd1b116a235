"""The base of every result that can be saved."""

from __future__ import annotations

import os


class Storable:
    """A result that has a record kind in `storage.kinds`."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """
        Write the result to a file of plain data, which `load` opens in every later release.

        The file has the figures, replications, notes and seed, and none of the data's rows. A
        jackknife's replications are one for each row or cluster, so they can reveal those.

        Parameters
        ----------
        path : str or path
            The file's name, to which nothing is added. An existing file is replaced, but only
            once the new one is complete.

        Examples
        --------
        >>> import os, tempfile
        >>> import bootstrap_econ as be
        >>> boot = be.bootstrap([1.0, 2.0, 4.0, 7.0, 8.0], sum, rng=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     boot.save(os.path.join(folder, "total.boot"))
        ...     be.load(os.path.join(folder, "total.boot")).boot_params.shape
        (9999, 1)
        """
        # The record kinds name the results classes, which are built on this one.
        from bootstrap_econ.results.storage.files import save

        save(self, path)
