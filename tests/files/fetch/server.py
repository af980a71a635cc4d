"""Stands in for every provider, on the loopback address: `python server.py FOLDER`.

Files are served from FOLDER by byte ranges. A service's rows lie beside its path, in PATH.rows.
It is a process of its own, since GDAL holds the interpreter's lock while it waits for a reply.
"""

import gzip
import json
import operator
import re
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

ERROR_PAGE = b"<!DOCTYPE html><html><title>Down for maintenance</title>\x1b[2J</html>"
ODATA_PAGE = 500
MOST_FEATURES = 40  # Fewer than any source asks for.
COMPARISONS = {name: getattr(operator, name) for name in ("eq", "ne", "gt", "ge", "le")}
log, faults = [], []


def features(service, query):
    """A page of a WFS, or of OGC API Features, which takes its box in degrees."""
    *box, crs = query["bbox"].split(",") + [None] * ("limit" in query)
    assert crs == service["box_crs"] and query.get("typeNames") == service["type"]
    west, south, east, north = map(float, box)
    found = [
        feature
        for feature, (left, bottom, right, top) in service["features"]
        if left <= east and right >= west and bottom <= north and top >= south
    ]
    if query.get("resultType") == "hits":
        return f'<wfs:FeatureCollection numberMatched="{len(found)}" numberReturned="0"/>'
    assert query.get("outputFormat") == service["format"]
    first = int(query["startIndex"])
    assert first < max(len(found), 1)  # A page past the end is an error.
    last = first + min(int(query.get("count") or query["limit"]), MOST_FEATURES)
    page = {"type": "FeatureCollection", "features": found[first:last]}
    return page | ({"numberMatched": len(found)} if service["counts"] else {})


def odata(rows, query, url):
    def holds(row, comparison):
        field, name, value = re.fullmatch(r"(\w+) (\w+) (.+)", comparison).groups()
        if text := re.fullmatch(r"(?:datetime|datetimeoffset)?'(.*?)Z?'", value):
            return COMPARISONS[name](row[field][:19], text[1])
        return COMPARISONS[name](float(str(row[field])), float(value.removesuffix("M")))

    for clause in query["$filter"].split(" and "):
        rows = [r for r in rows if any(holds(r, c) for c in clause.strip("()").split(" or "))]
    if "$select" in query:
        rows = [{key: row[key] for key in query["$select"].split(",")} for row in rows]
    first = int(query.get("$skip", 0))
    page = {"odata.metadata": f"{url}/$metadata", "value": rows[first : first + ODATA_PAGE]}
    if first + ODATA_PAGE < len(rows):
        page["odata.nextLink"] = f"{url}?{urlencode(query | {'$skip': first + ODATA_PAGE})}"
    return page


class Provider(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def do_POST(self):
        """Sets the faults, and answers with the requests since the last call."""
        faults[:] = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        body = json.dumps(log).encode()
        log.clear()
        self.send(200, {}, body)

    def do_GET(self):
        fault = self.fault()
        try:
            status, headers, body = self.answer(fault)
        except (AssertionError, LookupError, ValueError, AttributeError):
            status, headers, body = 400, {}, b"Bad request"
        if isinstance(fault, int):
            status, headers, body = fault, {"Retry-After": "3"} if fault == 429 else {}, b"No"
        elif fault == "html":
            status, headers, body = 200, {"Content-Type": "text/html"}, ERROR_PAGE
        elif fault == "nothing":
            status, headers, body = 200, {}, b""
        sent = 0 if self.command == "HEAD" else len(body)
        sent = int(sent * 0.9) if fault in ("cut", "cut quietly") else sent
        asked = {"agent": self.headers["User-Agent"], "range": self.headers["Range"]}
        log.append({"path": self.path, "bytes": sent, "fault": fault, **asked})
        if fault == "stall":
            time.sleep(1)
        self.send(status, headers, body[:sent] if fault == "cut quietly" else body, sent)

    do_HEAD = do_GET

    def send(self, status, headers, body, sent=None):
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body[:sent])
        self.close_connection = self.command != "HEAD" and len(body[:sent]) < len(body)

    def fault(self):
        """A fault lets `after` matching requests pass, and then strikes `times` times."""
        for fault in faults:
            if re.search(fault["at"], self.path) and self.command == "GET":
                fault["after"] -= 1
                if -fault["times"] <= fault["after"] < 0:
                    return fault["kind"]
        return None

    def answer(self, fault):
        parts = urlsplit(self.path)
        path = Path(sys.argv[1], parts.path.lstrip("/"))
        rows = Path(f"{path}.rows")
        if not rows.exists():
            return self.file(path, fault) if path.is_file() else (404, {}, b"Not found")
        query, content = dict(parse_qsl(parts.query)), json.loads(rows.read_text())
        if fault == "first page":
            query |= {"startIndex": 0, "$skip": 0}
        if "odata" in parts.path:
            assert self.headers["Accept"] == "application/json"
            where = "/elsewhere" if fault == "link away" else parts.path
            page = odata(content, query, f"http://{self.headers['Host']}{where}")
        elif "pthbv1g" in parts.path:
            assert "gzip" in self.headers["Accept-Encoding"]
            assert float(query["ll"].split(",")[0]) < 25
            return 200, {"Content-Encoding": "gzip"}, gzip.compress(json.dumps(content).encode())
        else:
            page = features(content, query)
        if fault == "empty page":
            page["features" if "features" in page else "value"] = []
        elif fault == "north first":
            for feature in page["features"]:
                rings = feature["geometry"]["coordinates"]
                rings[:] = [[point[::-1] for point in ring] for ring in rings]
        return 200, {}, (page if isinstance(page, str) else json.dumps(page)).encode()

    def file(self, path, fault):
        size, version = path.stat().st_size, '"new"' if fault == "changed" else '"old"'
        headers = {"Accept-Ranges": "bytes", "ETag": version}
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        if not span or fault == "no ranges" or self.headers["If-Range"] not in (None, version):
            return 200, headers, path.read_bytes()
        first, last = int(span[1]), min(int(span[2] or size), size - 1)
        with path.open("rb") as file:
            file.seek(first)
            body = file.read(last + 1 - first)
        return 206, headers | {"Content-Range": f"bytes {first}-{last}/{size}"}, body


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), Provider)
    server.handle_error = lambda *arguments: None  # A client may hang up at any time.
    print(server.server_port, flush=True)
    server.serve_forever()
