"""The unpacked package, run as the template's functions and sent events in AWS's full shapes."""

import base64
import json
import subprocess
import uuid
from urllib.parse import parse_qs, urlsplit

from werkzeug.datastructures import Headers

from infra import interpreter
from tests.release import bootstrap
from tests.support.client import Reply
from tests.support.stack import ACCOUNT, REGION


class Lambdas:
    """A backend for `Client`."""

    def __init__(self, stack, code, variables, sqs):
        self.functions = stack.of_type("AWS::Serverless::Function")
        self.base_url = variables["GLEANERY_BASE_URL"]
        self.logged = []
        self._python = interpreter.find()
        self._code, self._variables, self._sqs = code, variables, sqs
        self._processes = {}

    def python(self, *arguments):
        """With neither site-packages nor the environment's paths, and unable to write bytecode."""
        return [self._python, "-I", "-S", "-B", *map(str, arguments)]

    def invoke(self, name, event):
        if name not in self._processes:
            self._processes[name] = self._start(self.functions[name])
        process = self._processes[name]
        print(json.dumps(event), file=process.stdin, flush=True)
        for line in process.stdout:
            if line.startswith(bootstrap.RESULT):
                return json.loads(line.removeprefix(bootstrap.RESULT))
            self.logged.append(json.loads(line))
        raise AssertionError(f"{name} crashed")

    def send(self, method, target, headers, body):
        result = self.invoke("APIHandler", _request(self.base_url, method, target, headers, body))
        assert result.keys() <= _PROXY_RESULT, "API Gateway answers 502 to any other key"
        decode = base64.b64decode if result.get("isBase64Encoded") else str.encode
        headers = Headers(result["headers"] | result["multiValueHeaders"])
        return Reply(result["statusCode"], headers, decode(result["body"]))

    def fire_schedules(self):
        for name, _ in self._sources("Schedule"):
            self.invoke(name, _scheduled(name))

    def work(self):
        for name, source in self._sources("SQS"):
            url = self._sqs.get_queue_url(QueueName=source["Queue"].rpartition(":")[2])["QueueUrl"]
            while messages := self._sqs.receive_message(
                QueueUrl=url, MaxNumberOfMessages=source["BatchSize"], AttributeNames=["All"]
            ).get("Messages"):
                event = {"Records": [_record(one, source["Queue"]) for one in messages]}
                assert self.invoke(name, event) == {"batchItemFailures": []}
                for one in messages:
                    self._sqs.delete_message(QueueUrl=url, ReceiptHandle=one["ReceiptHandle"])

    def close(self):
        for process in self._processes.values():
            process.kill()
            process.communicate()

    def _sources(self, kind):
        return [
            (name, event["Properties"])
            for name, function in self.functions.items()
            for event in function.get("Events", {}).values()
            if event["Type"] == kind
        ]

    def _start(self, function):
        return subprocess.Popen(
            self.python(bootstrap.__file__, self._code, function["Handler"], function["Timeout"]),
            cwd=self._code,
            env=self._variables | {"AWS_LAMBDA_FUNCTION_NAME": function["FunctionName"]},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )


_PROXY_RESULT = {"statusCode", "headers", "multiValueHeaders", "body", "isBase64Encoded"}


def _request(base_url, method, target, headers, body):
    stage, url = urlsplit(base_url), urlsplit(target)
    headers = {"Host": stage.netloc, "X-Forwarded-Proto": "https", **headers}
    query = parse_qs(url.query, keep_blank_values=True)
    resource = "/" if url.path == "/" else "/{proxy+}"
    return {
        "resource": resource,
        "path": url.path,
        "httpMethod": method,
        "headers": headers,
        "multiValueHeaders": {name: [value] for name, value in headers.items()},
        "queryStringParameters": {name: values[-1] for name, values in query.items()} or None,
        "multiValueQueryStringParameters": query or None,
        "pathParameters": None if url.path == "/" else {"proxy": url.path[1:]},
        "stageVariables": None,
        "requestContext": {
            "accountId": ACCOUNT,
            "apiId": "restapi",
            "domainName": stage.netloc,
            "httpMethod": method,
            "identity": {"sourceIp": "192.0.2.1", "userAgent": None, "user": None},
            "path": stage.path + url.path,
            "protocol": "HTTP/1.1",
            "requestId": str(uuid.uuid4()),
            "requestTimeEpoch": 1583349317135,
            "resourcePath": resource,
            "stage": stage.path[1:],
        },
        "body": base64.b64encode(body).decode() if body else None,
        "isBase64Encoded": bool(body),
    }


def _scheduled(name):
    return {
        "version": "0",
        "id": str(uuid.uuid4()),
        "detail-type": "Scheduled Event",
        "source": "aws.events",
        "account": ACCOUNT,
        "time": "2026-01-01T00:00:00Z",
        "region": REGION,
        "resources": [f"arn:aws:events:{REGION}:{ACCOUNT}:rule/{name}"],
        "detail": {},
    }


def _record(message, queue_arn):
    return {
        "messageId": message["MessageId"],
        "receiptHandle": message["ReceiptHandle"],
        "body": message["Body"],
        "attributes": message["Attributes"],
        "messageAttributes": {},
        "md5OfBody": message["MD5OfBody"],
        "eventSource": "aws:sqs",
        "eventSourceARN": queue_arn,
        "awsRegion": REGION,
    }
