"""How the files that users bring become heights on one metric grid.

`finding` lists the files, and each becomes a `Sheet`; text and points are gridded first. `layout`
chooses the working grid, and `resampling` puts the sheets on it.
"""
