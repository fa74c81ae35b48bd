from chalicelib.local.backup import restoring, taking
from tests.stored import everything
from tests.support import appnet
from tests.support.services.networks import TwitterUser


def test_backup_then_restore_gives_the_same_replies_in_all_five_apis(
    cloud, site, make_web, tmp_path
):
    addresses = everything.populate(cloud, site, make_web)
    taking.take(1, tmp_path / "backup.zip")
    before = everything.read(site, addresses)
    cloud.start_afresh()
    restoring.restore(tmp_path / "backup.zip")
    assert everything.read(site, addresses) == before

    restoring.restore(tmp_path / "backup.zip", replacing=True)
    (channel,) = [address for address in addresses if "/channel/" in address]
    del before[channel]
    assert everything.read(site, before) == before
    # The stream has lost the frames that waited, and goes on with new ones.
    site.get(channel)
    appnet.post(site, "Afterwards #launch")
    (frame,) = everything.read(site, [channel])[channel]
    assert frame["data"]["text"] == "Afterwards #launch"


def test_encrypted_credentials_work_under_another_installations_secret(cloud, site, web, tmp_path):
    twitter, receiver = TwitterUser(cloud, web), appnet.Receiver(site, web)
    token = twitter.follow(site)
    taking.take(1, tmp_path / "backup.zip")
    cloud.start_afresh()
    restoring.restore(tmp_path / "backup.zip")

    twitter.count = 1
    site.refresh(token)
    assert (len(site.results(token)), twitter.complaints) == (1, [])
    receiver.manage("POST", "test")
    cloud.work()
    assert receiver.accepted
