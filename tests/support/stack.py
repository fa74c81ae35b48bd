"""Reads the template as CloudFormation would, for one made-up stack."""

import re
from dataclasses import dataclass, field

ACCOUNT = "123456789012"
REGION = "us-east-1"


@dataclass
class Stack:
    template: dict
    name: str = "gleanery"
    parameters: dict = field(default_factory=dict)
    generated: dict = field(
        default_factory=lambda: {"Table": "gleanery", "Bucket": "gleanery-test"}
    )
    """The names that CloudFormation would make up."""

    def properties(self, resource):
        return self.resolve(self.template["Resources"][resource]["Properties"])

    def of_type(self, kind):
        resources = self.template["Resources"].items()
        return {name: self.properties(name) for name, one in resources if one.get("Type") == kind}

    def variables(self):
        return self.resolve(self.template["Globals"]["Function"]["Environment"]["Variables"])

    def resolve(self, value):
        match value:
            case {"Ref": name}:
                return self._ref(name)
            case {"Fn::GetAtt": [name, attribute]}:
                return self._ref(name) if attribute == "QueueName" else self._arn(name)
            case {"Fn::Sub": str(text)}:
                return self._sub(text, {})
            case {"Fn::Sub": [text, values]}:
                return self._sub(text, self.resolve(values))
            case {"Fn::If": [condition, yes, no]}:
                holds = self.resolve(self.template["Conditions"][condition])
                return self.resolve(yes if holds else no)
            case {"Fn::And": operands}:
                return all(self.resolve(operands))
            case {"Fn::Not": [operand]}:
                return not self.resolve(operand)
            case {"Fn::Equals": [left, right]}:
                return self.resolve(left) == self.resolve(right)
            case {"Fn::Select": [index, among]}:
                return self.resolve(among)[index]
            case {"Fn::Split": [separator, text]}:
                return self.resolve(text).split(separator)
            case dict():
                return {key: self.resolve(inner) for key, inner in value.items()}
            case list():
                return [self.resolve(inner) for inner in value]
        return value

    def _sub(self, text, values):
        def value(found):
            name, dot, _ = found[1].partition(".")
            return values.get(name) or (self._arn(name) if dot else self._ref(name))

        return re.sub(r"\$\{(.+?)\}", value, text)

    def _ref(self, name):
        pseudo = {
            "AWS::AccountId": ACCOUNT,
            "AWS::Partition": "aws",
            "AWS::Region": REGION,
            "AWS::StackId": f"arn:aws:cloudformation:{REGION}:{ACCOUNT}:stack/{self.name}/7c1e",
            "AWS::StackName": self.name,
            "AWS::URLSuffix": "amazonaws.com",
        }
        if name in pseudo:
            return pseudo[name]
        if name in self.template["Parameters"]:
            return self.parameters.get(name, self.template["Parameters"][name]["Default"])
        given = self.template["Resources"][name].get("Properties", {})
        named = given.get("QueueName") or (name == "MailConfigurationSet" and given["Name"])
        return self.resolve(named) if named else self.generated.get(name, name.lower())

    def _arn(self, name):
        return arn(self.template["Resources"][name].get("Type"), self._ref(name))


def arn(kind, name):
    return {
        "AWS::DynamoDB::Table": f"arn:aws:dynamodb:{REGION}:{ACCOUNT}:table/{name}",
        "AWS::S3::Bucket": f"arn:aws:s3:::{name}",
        "AWS::SQS::Queue": f"arn:aws:sqs:{REGION}:{ACCOUNT}:{name}",
    }.get(kind, name)


def provision(stack, client):
    """Makes the stack's table, bucket, queues and secret on moto, which cannot make the rest."""
    table = stack.properties("Table")
    kept = ("AttributeDefinitions", "BillingMode", "GlobalSecondaryIndexes", "KeySchema")
    variables = stack.variables()
    client("dynamodb").create_table(
        TableName=variables["GLEANERY_TABLE"], **{name: table[name] for name in kept}
    )
    client("s3").create_bucket(Bucket=variables["GLEANERY_BUCKET"])
    for queue in stack.of_type("AWS::SQS::Queue").values():
        client("sqs").create_queue(QueueName=queue["QueueName"])
    client("secretsmanager").create_secret(
        Name=variables["GLEANERY_SECRET_ARN"], SecretString=f"the secret of {stack.name}"
    )
