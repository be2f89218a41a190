apiVersion: v2
name: fogtree
description: S3 storage for fleets of edge sites, with local writes and reads from the nearest copy
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
keywords: [s3, storage, edge, operator]
annotations:
  artifacthub.io/operator: "true"
  artifacthub.io/license: Apache-2.0
