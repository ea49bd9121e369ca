"""The documents to hand over: a summary for the client, and sheets for the installer."""

from ambient_net.report.handover.client import write_client_summary
from ambient_net.report.handover.installer import write_installer_sheets

__all__ = ["write_client_summary", "write_installer_sheets"]
