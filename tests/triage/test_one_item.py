from tests.support import curation
from tests.support.appnet import App
from tests.support.feeds import entry, rss
from tests.support.studio import ago


def test_one_crawled_item_is_a_result_a_post_a_frame_and_an_article(studio, site, web):
    stream = App(site).stream("post")
    title, text = "A wonderful launch", "The new rocket left the pad on Monday morning."
    link = web.serve(curation.html_page(f"<p>{text}</p>"), headers={"Content-Type": "text/html"})
    topic = studio.follow(
        web.serve(rss(entry(title, text, link=link, date=ago(hours=1).isoformat())))
    )

    (result,) = site.results(studio.tokens[topic])
    (post,) = studio.posts(topic)
    (frame,) = (frame["data"] for frame in stream.frames())
    made = site.manage("POST", "articles", {"item": post["id"]}).expect(201).json
    (article,) = curation.articles(site)

    item = site.manage("GET", f"items/{result['id']}").expect().json
    assert str(item["id"]) == post["id"] == frame["id"]
    assert result["title"] == post["title"] == frame["title"] == article["title"] == title
    assert result["plain_text"] == post["content"] == text
    assert result["published_at"] == post["publishedDate"] == frame["created_at"]
    assert post["externalLink"] == article["url"] == link
    assert post["topics"] == [int(one["id"]) for one in frame["topics"]] == [topic]
    assert (frame["language"], frame["sentiment"]) == ("en", post["sentiment"][0]["value"])
    assert site.manage("POST", "articles", {"item": result["id"]}).json["id"] == made["id"]
    assert made["id"] == article["id"]
