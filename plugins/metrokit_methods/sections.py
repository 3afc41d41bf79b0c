"""A method's own table in the campaign's file."""

from collections.abc import Collection

from metrokit import MetrokitError, Table
from metrokit.timetransfer import Campaign


def read_section(campaign: Campaign, name: str, keys: Collection[str], needs: str) -> Table:
    """The table `name`, with only these keys. `needs` says what to put in it, if it is missing."""
    if name not in campaign.table:
        raise MetrokitError(f"this method needs a table [{name}]. Add it, with {needs}.")
    return campaign.table.table(name).only(keys)
