"""What the long form has found, kept where the short one meets it every time."""

from tests.support.feeds import entry, rss


def test_a_multipart_part_without_a_name_is_refused(site):
    body = b"--x\r\nContent-Disposition: form-data\r\n\r\n1\r\n--x--\r\n"
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    assert "no name" in site.post("/v2/topics", data=body, headers=headers).expect(400).text


def test_basic_credentials_that_are_not_ascii_are_refused(site):
    site.get("/v1/posts/recent", headers={"Authorization": "Basic é"}).expect(401)


def test_an_entry_with_a_damaged_base_address_is_kept(site, web):
    body = '<description xml:base="https://:a/">&lt;a href="/b"&gt;B&lt;/a&gt;</description>'
    assert site.titles(site.topic(web.serve(rss(entry("Story", extra=body))))) == ["Story"]
