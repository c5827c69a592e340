"""The `diff` section: a second ensemble to set against that of `data`."""

from bkt_md.protocol.schema.section import Section


class DiffSection(Section):
    """Whether two ensembles differ, block by block."""
