{{- define "fogtree.testRules" -}}
- apiGroups: [fogtree.dev]
  resources: [fogsites]
  verbs: [list]
- apiGroups: [fogtree.dev]
  resources: [fogkeys]
  resourceNames: [fogtree-check]
  verbs: [get, create, patch, delete]
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [fogtree-key-fogtree-check]
  verbs: [get]
{{- end }}
{{- if .Values.tests.enabled -}}
{{ include "fogtree.account" (dict "root" . "component" "test" "rules" "fogtree.testRules") }}
---
apiVersion: v1
kind: Pod
metadata:
  {{- include "fogtree.metadata" (list . "test") | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  restartPolicy: Never
  serviceAccountName: fogtree-test
  {{- include "fogtree.pod" . | nindent 2 }}
  containers:
    - name: round-trip
      {{- include "fogtree.container" . | nindent 6 }}
      args: [operator, check, --namespace={{ .Release.Namespace }}]
  {{- with .Values.sites.tls }}
  {{- if .enabled }}
      env:
        - {name: NODE_EXTRA_CA_CERTS, value: /etc/fogtree-ca/ca.crt}
      volumeMounts:
        - {name: ca, mountPath: /etc/fogtree-ca, readOnly: true}
  volumes:
    - name: ca
      {{- if .secretName }}
      secret: {secretName: {{ quote .secretName }}, optional: true, items: [{key: ca.crt, path: ca.crt}]}
      {{- else }}
      configMap: {name: fogtree-ca}
      {{- end }}
  {{- end }}
  {{- end }}
{{- end }}
