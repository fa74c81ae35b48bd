"""What an `nsfw` rule excludes. English only, and without words that everyday news needs."""

PHRASES = (
    *"""
    anal asshole bdsm blowjob bukkake bullshit camgirl cumshot cunnilingus cunt deepthroat dildo
    fellatio fuck fucker gangbang handjob hentai jizz masturbate milf motherfucker nsfw nude
    onlyfans orgasm orgy porn porno pornhub pornographic pornography pussy shit slut threesome
    tits topless twat upskirt wank whore
    """.split(),
    *("adult film", "blow job", "erotic video", "sex cam", "sex tape", "sex toy", "sex video"),
    *("strip club", "x-rated", "xxx video"),
)
