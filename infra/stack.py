"""Sends a package to S3, and has CloudFormation make or update the stage's stack from it."""

import copy
import hashlib
import json
from collections.abc import Mapping
from typing import Any

from botocore.exceptions import ClientError, WaiterError

from chalicelib.store import aws
from infra import Stop, template
from infra.template import Template

# A new CloudFront distribution can take a quarter of an hour.
_PATIENCE = {"Delay": 5, "MaxAttempts": 720}


def upload(stack: Template, package: bytes, account: str) -> str:
    """Returns the address of a copy of the template that names the uploaded package."""
    s3 = aws.client("s3")
    bucket = f"gleanery-packages-{account}-{s3.meta.region_name}"
    _ensure_bucket(bucket, account)

    def put(data: bytes, suffix: str) -> str:
        key = f"{hashlib.sha256(data).hexdigest()}.{suffix}"
        # The bucket's name can be guessed, so make sure that it is ours.
        s3.put_object(Bucket=bucket, Key=key, Body=data, ExpectedBucketOwner=account)
        return key

    stack, code = copy.deepcopy(stack), f"s3://{bucket}/{put(package, 'zip')}"
    for function in template.functions(stack).values():
        function["CodeUri"] = code
    return f"{s3.meta.endpoint_url}/{bucket}/{put(json.dumps(stack).encode(), 'json')}"


def apply(name: str, template_url: str, parameters: Mapping[str, str]) -> dict[str, str]:
    """Waits for the outcome, and returns the stack's outputs."""
    cloudformation = aws.client("cloudformation")
    request = {
        "StackName": name,
        "TemplateURL": template_url,
        "Parameters": [{"ParameterKey": k, "ParameterValue": v} for k, v in parameters.items()],
        "Capabilities": ["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"],
        # A failed attempt leaves no empty table or bucket behind.
        "RetainExceptOnCreate": True,
    }
    if _describe(name) is None:
        made = cloudformation.create_stack(**request, OnFailure="DELETE")
        _wait(made["StackId"], "stack_create_complete")
    else:
        try:
            _wait(cloudformation.update_stack(**request)["StackId"], "stack_update_complete")
        except ClientError as error:
            if "No updates are to be performed" not in str(error):
                raise
    outputs = (_describe(name) or {}).get("Outputs", [])
    return {output["OutputKey"]: output["OutputValue"] for output in outputs}


def _ensure_bucket(bucket: str, account: str) -> None:
    s3 = aws.client("s3")
    try:
        s3.head_bucket(Bucket=bucket, ExpectedBucketOwner=account)
    except ClientError as error:
        if error.response["Error"]["Code"] != "404":
            raise
        region = s3.meta.region_name
        where = {"CreateBucketConfiguration": {"LocationConstraint": region}}
        # S3 refuses to be told its first region. New buckets are private and encrypted.
        s3.create_bucket(Bucket=bucket, **({} if region == "us-east-1" else where))


def _describe(name: str) -> dict[str, Any] | None:
    try:
        return dict(aws.client("cloudformation").describe_stacks(StackName=name)["Stacks"][0])
    except ClientError as error:
        if "does not exist" in str(error):
            return None
        raise


def _wait(stack_id: str, outcome: str) -> None:
    cloudformation = aws.client("cloudformation")
    try:
        cloudformation.get_waiter(outcome).wait(StackName=stack_id, WaiterConfig=_PATIENCE)
    except WaiterError as error:
        events = cloudformation.get_paginator("describe_stack_events").paginate(StackName=stack_id)
        reasons = []
        # Newest first, back to the event that began this attempt.
        for event in events.search("StackEvents[]"):
            reason = event.get("ResourceStatusReason", "")
            if reason == "User Initiated":
                break
            if reason and any(word in event["ResourceStatus"] for word in ("FAILED", "ROLLBACK")):
                reasons.append(f"{event['LogicalResourceId']}: {reason}")
        lines = reasons[::-1] or [str(error)]
        raise Stop("\n  ".join(["CloudFormation did not complete the stack:", *lines])) from None
