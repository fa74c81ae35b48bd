"""Who may look at which job."""

from chalicelib.accounts.models import Role, User
from chalicelib.errors import NotFound
from chalicelib.store import jobs


def job(user: User, job_id: str) -> jobs.Job:
    """A personal job's result can name private things; the organization's jobs are for editors."""
    found = jobs.get(user.org, job_id)
    is_own = found.user_id == user.id
    if not is_own and not user.role.covers(Role.ADMIN if found.user_id else Role.EDITOR):
        raise NotFound("No such job")
    return found
