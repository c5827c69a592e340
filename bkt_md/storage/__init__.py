"""Files that we write: numbered formats, atomic writes and result folders."""

from typing import TYPE_CHECKING

from bkt_md.lazy_imports import lazy_exports

if TYPE_CHECKING:
    from bkt_md.storage.archives import (
        FORMAT,
        RESULT_MARK,
        check_format,
        check_new_file,
        open_archive,
        read_arrays,
        spreadsheet_text,
        staged_file,
        staged_folder,
        write_archive,
    )

__getattr__, __dir__ = lazy_exports(__name__)
