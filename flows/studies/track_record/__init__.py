"""How published plans fared: as they would have if followed, and as the shipping dates show."""

from flows.studies.track_record.replayed import track_record

__all__ = ["track_record"]
