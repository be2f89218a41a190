"""Copies a tree up to a bucket or down from it with boto3: up|down DIRECTORY BUCKET."""

import sys
from pathlib import Path

import boto3

direction, directory, bucket = sys.argv[1:]
root = Path(directory)
s3 = boto3.client("s3")

if direction == "up":
    for path in root.rglob("*"):
        if path.is_file():
            s3.upload_file(str(path), bucket, path.relative_to(root).as_posix())
else:
    for page in s3.get_paginator("list_objects_v2").paginate(Bucket=bucket):
        for item in page["Contents"]:
            path = root / item["Key"]
            path.parent.mkdir(parents=True, exist_ok=True)
            s3.download_file(bucket, item["Key"], str(path))
