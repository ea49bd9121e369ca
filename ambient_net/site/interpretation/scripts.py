"""The words for a plan's parts in scripts other than the Latin one. The lists are model-written."""

import re

# Chinese, Japanese and Korean are matched anywhere in a name. The other scripts are matched from a word's start.
_PATTERNS = {
    "ANNOTATION": (
        "标注|標註|標注|尺寸|文字|轴线|軸線|轴网|图框|圖框|填充|寸法|通り?芯|図枠|注記|치수|문자|중심선|주석",
        r"размер|розмір|текст|ос[иь]\b|надпис|штрих|рамк|выноск|διαστ|κειμεν|ابعاد|מידות",
    ),
    "DOOR": ("(?<!部)[门門]|扉|ドア|建具|출입문|도어|^문$", r"двер|ворота|врат[аи]|πορτ|θυρ|باب|ابواب|דלת"),
    "WINDOW": (
        "[窗窓]|幕[墙牆]|サッシ|창호|창문|^창$",
        r"окн[оа]|окон|вікн|витраж|прозор|παραθυρ|نافذ|نوافذ|شباك|חלון|חלונ",
    ),
    "PILLAR": ("柱|기둥", r"колон|κολον|υποστυλ|عمود|اعمد|עמוד"),
    "WALL": (
        "[墙牆壁벽]|隔断|隔間|間仕切|칸막이|ผนัง|दीवार",
        r"ст[еі]н(?!д)|перегород|зид|τοιχ|جدار|جدران|حائط|حايط|حوايط|ديوار|دیوار|קיר",
    ),
    "FURNITURE": ("家具|家俱|傢俱|洁具|什器|가구", r"мебел|мебл|сантех|επιπλ|اثاث|ריהוט"),
}
_COMPILED = {
    role: re.compile(rf"{anywhere}|(?<![^\W\d_])(?:ال)?(?:{start})") for role, (anywhere, start) in _PATTERNS.items()
}


def roles_in_other_scripts(name: str) -> list[str]:
    """The names of the roles that a name mentions. It must be in lower case, and without accents.

    Example:
        >>> roles_in_other_scripts("墙体"), roles_in_other_scripts("01_несущие стены")
        (['WALL'], ['WALL'])
    """
    return [] if name.isascii() else [role for role, pattern in _COMPILED.items() if pattern.search(name)]
