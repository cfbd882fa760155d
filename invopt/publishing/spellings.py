"""Ids that would share their files on a disk that ignores case, as macOS and Windows do."""

from urllib.parse import unquote

from invopt.domain.stores import Chain
from invopt.publishing.output import Output
from invopt.publishing.run import part_name
from invopt.runtime.errors import InvoptError


def refuse_shared_files(output: Output, chain: Chain) -> None:
    """Raise if two divisions or two dcs, in the chain or published before, differ only in case.

    Args:
        output, chain: The results, whose disk is tried, and the stores about to be planned.
    """
    if not output.out.is_local or not (output.out / "INVOPT.JSON").exists():
        return
    for scope, parts in (
        ("divisions", set(chain.divisions)),
        ("dcs", {store.dc for store in chain.stores}),
    ):
        published = [unquote(folder.name) for folder in (output.out / "ledger" / scope).children()]
        spellings = {part_name(part).lower(): part for part in published}
        for part in sorted(parts):
            if (other := spellings.setdefault(part_name(part).lower(), part)) != part:
                raise InvoptError(
                    f"The {scope} {other!r} and {part!r} would share their files, because the disk "
                    f"of {output.out} ignores case. In the stores table, write {other!r} if they "
                    f"are the same, or else give {part!r} another id."
                )
