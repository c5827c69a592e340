"""The whole molecule's states on the page, in figures and in the terminal."""

from bkt_md.report.states.page import sections
from bkt_md.report.states.tables import summary
