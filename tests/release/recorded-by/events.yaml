# Made up. These follow the two events of ../attachments, which have no recorded_by.
contract: C
events:
  - {amends: OUT-1, until: 2025-11-21, reason: End date mistyped, actor: site.manager}
  - {type: NoteAdded, ref: NOTE-1, at: 2025-11-24, description: The chiller was replaced}
