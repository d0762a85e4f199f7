"""The open project, its selection, layers and undoable edits. There are no widgets here."""
