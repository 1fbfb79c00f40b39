"""Schema registries for the tests, and messages written by Apache's Avro library for Python."""

import base64
import fcntl
import http.server
import io
import json
import os
import ssl
import subprocess
import tarfile
import threading
import urllib.request
from pathlib import Path

import avro.io
import avro.schema

from harness import PATIENCE_SECONDS, wait_until
from kafka_support import free_ports

APICURIO = "2.3.1.Final"


def frame(schema_id, data):
    return b"\0" + schema_id.to_bytes(4, "big") + data


class Registry:
    def register(self, entry):
        """Takes the body of POST /subjects/NAME/versions, and returns the id."""
        raise NotImplementedError

    def serializer(self, schema):
        """A function from a datum to its framed bytes."""
        schema_id = self.register({"schema": json.dumps(schema)})
        writer = avro.io.DatumWriter(avro.schema.parse(json.dumps(schema)))

        def serialize(datum):
            data = io.BytesIO()
            writer.write(datum, avro.io.BinaryEncoder(data))
            return frame(schema_id, data.getvalue())

        return serialize


class RealRegistry(Registry):
    """Apicurio Registry from Maven Central, in memory, through its Confluent-compatible API."""

    def __init__(self, directory):
        port = free_ports(1)
        self.url = f"http://127.0.0.1:{port}/apis/ccompat/v6"
        self.subjects = 0
        options = "-Xmx256m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Dquarkus.http.host=127.0.0.1"
        command = ["java", *options.split(), f"-Dquarkus.http.port={port}", "-jar", self._fetch()]
        log = directory / "registry.log"
        with log.open("wb") as out:
            self.process = subprocess.Popen(command, stdout=out, stderr=out, cwd=directory)
        try:
            wait_until(lambda: "Listening on" in log.read_text() or self.process.poll() is not None)
            assert self.process.poll() is None, log.read_text()
        except BaseException:
            self.close()
            raise

    @staticmethod
    def _fetch():
        cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
        home, name = cache / f"cairn/apicurio-{APICURIO}", f"apicurio-registry-app-{APICURIO}"
        home.mkdir(parents=True, exist_ok=True)
        with (home / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (home / "app").exists():
                artifact = f"-Dartifact=io.apicurio:apicurio-registry-app:{APICURIO}:tar.gz:all"
                goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"
                command = ["mvn", "--batch-mode", "--quiet", goal, artifact, "-DoutputDirectory=."]
                subprocess.run(command, cwd=home, check=True)
                with tarfile.open(home / f"{name}-all.tar.gz") as archive:
                    archive.extractall(home / "partial")
                (home / f"{name}-all.tar.gz").unlink()
                (home / "partial").rename(home / "app")
        return home / f"app/{name}-runner.jar"

    def register(self, entry):
        self.subjects += 1
        request = urllib.request.Request(
            f"{self.url}/subjects/subject{self.subjects}/versions",
            json.dumps(entry).encode(),
            {"Content-Type": "application/vnd.schemaregistry.v1+json"},
        )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=PATIENCE_SECONDS) as reply:
            return json.load(reply)["id"]

    def close(self):
        self.process.kill()
        self.process.wait()


class StandInRegistry(Registry):
    """Serves GET /schemas/ids/ID as Confluent documents it, with logins, TLS and failures.

    While `failure` is set, it is the status of every reply. While `answering` is clear, none comes.
    """

    def __init__(self, login=None, tls_directory=None):
        self.entries, self.requests, self.failure = {}, [], None
        self.answering = threading.Event()
        self.answering.set()
        expected = login and "Basic " + base64.b64encode(login.encode()).decode()
        registry = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                registry.requests.append(self.path)
                registry.answering.wait()
                status, reply = 200, registry.entries.get(self.path)
                if self.headers["Authorization"] != expected:
                    status, reply = 401, {"error_code": 401, "message": "Unauthorized"}
                elif registry.failure:
                    status, reply = registry.failure, {"error_code": registry.failure}
                elif not reply:
                    status, reply = 404, {"error_code": 40403, "message": "Schema not found"}
                self.send_response(status)
                self.send_header("Content-Length", str(len(json.dumps(reply))))
                self.end_headers()
                self.wfile.write(json.dumps(reply).encode())

            def log_message(self, *_):
                pass

        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http{'s' if tls_directory else ''}://127.0.0.1:{self.server.server_port}"
        if tls_directory:  # The one certificate is the server's, the client's and their authority.
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls_directory / "keystore.pem")
            context.load_verify_locations(tls_directory / "certificate.pem")
            context.verify_mode = ssl.CERT_REQUIRED
            self.server.socket = context.wrap_socket(self.server.socket, server_side=True)
        threading.Thread(target=self.server.serve_forever, args=(0.02,)).start()

    def register(self, entry):
        self.entries[f"/schemas/ids/{len(self.entries) + 1}"] = entry
        return len(self.entries)

    def close(self):
        self.answering.set()
        self.server.shutdown()
        self.server.server_close()
