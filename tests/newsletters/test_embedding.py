from tests.support.browser import browser, tab  # noqa: F401
from tests.support.newsletters import Desk, link


def test_a_reader_signs_up_from_another_site(make_server, web, tab):  # noqa: F811
    server = make_server()
    desk = Desk(server.start())
    desk.add_list("Weekly", default=True)
    desk.add_list("Daily")
    frame = f'<iframe src="{server.base_url}/newsletters/embed" width="600" height="700"></iframe>'
    blog = f'<link rel="icon" href="data:,">{frame}'
    tab.goto(web.serve(blog, headers={"Content-Type": "text/html"}))
    form = tab.frame_locator("iframe")
    form.get_by_label("Email").fill("ann@news.example")
    form.get_by_label("Daily").check()
    form.get_by_role("button", name="Subscribe").click()
    form.get_by_text("Check your inbox").wait_for()

    (invitation,) = desk.site.wait(server.mail)
    tab.goto(link(invitation, "confirm"))
    tab.get_by_role("button", name="Confirm subscription").click()
    tab.get_by_role("heading", name="You are subscribed").wait_for()
    assert (desk.subscriber("ann@news.example")["lists"], tab.errors) == ([1, 2], [])
