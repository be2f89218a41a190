{{- /* With the operator gone, nothing would take its finalizer off a FogSite that is deleted later. */}}
{{- define "fogtree.uninstallRules" -}}
- apiGroups: [fogtree.dev]
  resources: [fogsites]
  verbs: [list, patch]
{{- end }}
{{- $hook := dict "helm.sh/hook" "post-delete" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" -}}
{{ include "fogtree.account" (dict "root" . "component" "uninstall" "rules" "fogtree.uninstallRules" "annotations" $hook) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "fogtree.metadata" (list . "uninstall") | nindent 2 }}
  annotations:
    {{- toYaml $hook | nindent 4 }}
    helm.sh/hook-weight: "1"
spec:
  backoffLimit: 2
  activeDeadlineSeconds: 120
  template:
    metadata:
      labels:
        {{- include "fogtree.labels" (list . "uninstall") | nindent 8 }}
    spec:
      restartPolicy: Never
      serviceAccountName: fogtree-uninstall
      {{- include "fogtree.pod" . | nindent 6 }}
      containers:
        - name: release
          {{- include "fogtree.container" . | nindent 10 }}
          args: [operator, release, --namespace={{ .Release.Namespace }}]
