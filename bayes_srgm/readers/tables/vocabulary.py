"""What headers and values mean, in English, Ukrainian, Russian, German, French, Spanish and Portuguese."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


def fold(text: str) -> str:
    """Without case, accents or padding."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(plain.casefold().split())


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name as lower-case words, whether it was written `createdAt`, `created_at` or `Created At`."""
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]))))


def _words(text: str) -> frozenset[str]:
    return frozenset(key(word) for word in text.split())


def _names(text: str) -> frozenset[str]:
    return frozenset(key(name) for name in text.split(","))


CREATED = _words(
    "created createdat createddate creation opened opendate submitted reported found detected "
    "discovered filed raised logged "
    "створено створений створення створена зареєстровано відкрито надсилання подання создан "
    "создано создана создания открыт "
    "открыта отправки erstellt angelegt erstellung erstellungsdatum erstelldatum meldungsdatum "
    "gemeldet eröffnet création créé "
    "créée soumission ouvert ouverture creada creado creación envío abierto apertura criado criada "
    "criação aberto abertura submissão"
)
NOT_CREATED = _words(
    "updated updatedat update modified changed changeddate delta last resolved closed closedat fixed "
    "due start viewed оновлено змінено "
    "оновлення обновлен обновлено изменен изменено обновления aktualisiert geändert mise jour "
    "modifié actualizada actualizado "
    "modificado atualizado atualizada alterado atualização actualización"
)
DATE = _words("date datetime timestamp when дата datum fecha data")
UNITS = {
    word: unit
    for unit, words in {
        "hour": "hour hours година час часы stunde heure hora",
        "day": "day days день дні дни tag tage jour jours día días dia",
        "week": "week weeks wk тиждень неделя woche kw semaine semana",
        "month": "month months місяць месяц monat mois mes mês",
        "year": "year years рік год jahr année año ano",
        "iteration": "iteration iterations ітерація ітерації итерация itération iteración iteração",
        "sprint": "sprint спринт",
    }.items()
    for word in _words(words)
}
TIME = frozenset(UNITS) | _words(
    "time t end ends interval period elapsed время zeit temps tiempo tempo період период periode periodo"
)
LENGTH = _words("length lengths duration width dt тривалість длительность dauer länge durée duración duração")
CUMULATIVE = _words(
    "cumulative cum cumul cumulated cfc accumulated running total накопичено накопичена "
    "накопичені накопленные накоплено всього "
    "всего kumuliert kumulativ kumulierte cumulé cumulés acumulado acumulados acumulada"
)
COUNT = _words(
    "count counts n fc fault faults defect defects bug bugs failure failures error errors issues "
    "found new detected opened created "
    "reported кількість помилки помилок дефекти дефектів виявлено количество ошибки ошибок "
    "дефекты дефектов найдено anzahl "
    "fehler défauts défaut anomalies erreurs bogues defectos errores fallos cantidad defeitos erros falhas quantidade"
)
FILLER = _words("number num no nb of per in the to so far de nombre número kilkist gefundene trouvés encontrados")
PER_INTERVAL = _words("fc fault new per")  # a name with one of these is not cumulative, however its values run
SINGULAR = _names(
    "bug, defect, error, failure, fault, n, défaut"
)  # beside dates, such a column may hold numbers of records
EFFORT = _names(
    "effort, test effort, testing effort, effort hours, зусилля, трудозатраты, aufwand, testaufwand, esfuerzo, esforço"
)
METRIC = _words(
    "effort hours tests test cases tc ctc coverage cov ccov testers staff loc kloc closed fixed resolved open rate id"
)
GAPS = _names("if, gap, gaps, tbf, interfailure, interfailure time, inter failure time, time between failures")
FAILURE_TIMES = _names("ft, failure time, failure times, time of failure")
INDICATOR = _names("indicator")
IDENTIFIER = _names("id, key, issue key, issue id, bug id, number, fn, iid, ключ, номер, schlüssel, clé, clave, chave")
TITLE = _names(
    "summary, title, subject, short desc, тема, назва, zusammenfassung, titel, résumé, titre, resumen, título, resumo"
)
TYPE = _names(
    "issue type, issuetype, type, tracker, work item type, bug type, тип, тип задачі, тип завдання, "
    "тип запиту, тип задачи, тип запроса, "
    "трекер, typ, vorgangstyp, type de ticket, type de demande, tipo, tipo de incidencia, "
    "tipo de item, tipo de problema"
)
OUTCOME = _names(
    "resolution, status, state, bug status, state reason, reason, резолюція, рішення, статус, "
    "стан, резолюция, решение, состояние, "
    "lösung, résolution, état, statut, resolución, estado, resolução, situação"
)
SEVERITY = _names(
    "severity, bug severity, серйозність, серьезность, важность, schweregrad, auswirkung, "
    "sévérité, severidad, gravidade"
)
LABELS = _names("labels, label, tags, keywords, мітки, метки, stichwörter, étiquettes, etiquetas, rótulos")
SEVERITIES = _words(
    "blocker critical major minor trivial normal high medium low highest lowest p0 p1 p2 p3 p4 s1 s2 s3 s4"
)
TOTALS = _names(
    "total, totals, grand total, sum, all, разом, всього, усього, сума, итого, всего, сумма, summe, gesamt, insgesamt, "
    "gesamtergebnis, total général, somme, suma, total general, soma, total geral"
)
BUGS = _words(
    "bug bugs defect defects fault помилка дефект баг ошибка fehler bogue anomalie défaut "
    "error defecto fallo erro defeito"
)
NOT_BUGS = _names(
    "story, user story, task, sub-task, subtask, epic, feature, new feature, feature request, "
    "improvement, enhancement, support, "
    "question, documentation, wish, задача, завдання, історія, история, улучшение, aufgabe, "
    "tâche, récit, évolution, tarea, "
    "historia, mejora, tarefa, história, melhoria, funcionalidade"
)
REJECTED = _names(
    "duplicate, invalid, rejected, won't fix, wontfix, won't do, worksforme, works for me, not a "
    "bug, not a problem, cannot reproduce, "
    "unable to reproduce, no change required, not planned, as designed, by design, declined, "
    "removed, дублікат, відхилено, дубликат, "
    "отклонен, отклонена, отклонено, duplikat, doppelt, abgewiesen, abgelehnt, doublon, rejeté, "
    "duplicada, duplicado, rechazada, "
    "rechazado, rejeitada, rejeitado"
)
TRACKER = IDENTIFIER | TITLE | TYPE | OUTCOME | SEVERITY | LABELS | _names("priority")

# In order of preference.
RUN = (
    "case concept name",
    "run",
    "run id",
    "case",
    "case id",
    "caseid",
    "trace",
    "trace id",
    "traceid",
    "session",
    "session id",
    "request id",
)
COMPONENT = ("component", "concept name", "activity", "module", "service", "operation", "event")
STAMP = _names("time:timestamp, timestamp, time, start, start time, start timestamp, date, datetime")
POSITION = _names("step, order, position, seq, sequence")
FAILED = _names("error, failed, failure")


def words(name: str) -> set[str]:
    """The words of a header, less any remark in brackets."""
    return set(key(re.sub(r"\(.*?\)|\[.*?\]", " ", name[:200])).split())


def is_cumulative(name: str) -> bool:
    own = set(key(name).split())
    return bool(own & CUMULATIVE) and words(name) <= CUMULATIVE | COUNT | FILLER


def is_count(name: str) -> bool:
    own = words(name)
    return (
        bool(own & COUNT)
        and own <= COUNT | FILLER | (frozenset(UNITS) if "per" in own else frozenset())
        and not is_cumulative(name)
    )


def is_length(name: str) -> bool:
    return bool(words(name) & LENGTH) and words(name) <= LENGTH | TIME | FILLER


def is_time(name: str) -> bool:
    own = words(name)
    return bool(own & TIME) and own <= TIME | FILLER | CUMULATIVE | {
        "test",
        "testing",
        "execution",
        "cpu",
        "calendar",
        "iso",
    }


def is_known(name: str) -> bool:
    """Whether a cell looks like a header that some reader understands."""
    if len(name) > 60:
        return False
    if key(name) in TRACKER | GAPS | FAILURE_TIMES | INDICATOR | EFFORT | STAMP | {*RUN, *COMPONENT}:
        return True
    dated = len(words(name)) <= 4 and bool(words(name) & (CREATED | NOT_CREATED | DATE | SEVERITIES))
    return dated or is_count(name) or is_cumulative(name) or is_time(name) or is_length(name)
