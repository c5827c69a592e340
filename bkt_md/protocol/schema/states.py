"""The `states` section: the metastable states of the whole molecule."""

from bkt_md.protocol.schema.section import Section


class StatesSection(Section):
    """A Markov state model of all variables together."""
