"""WebSub: a feed's hub pushes what is new, for as long as we keep renewing our subscription."""
