module github.com/opennotes-ai/opennotes-go/examples/gateway

go 1.24.0

require (
	github.com/opennotes-ai/opennotes-go v0.0.0
	github.com/stretchr/testify v1.11.1
	golang.org/x/oauth2 v0.34.0
)

require (
	github.com/davecgh/go-spew v1.1.1 // indirect
	github.com/google/go-querystring v1.2.0 // indirect
	github.com/google/uuid v1.6.0 // indirect
	github.com/hashicorp/go-cleanhttp v0.5.2 // indirect
	github.com/hashicorp/go-retryablehttp v0.7.8 // indirect
	github.com/pmezard/go-difflib v1.0.0 // indirect
	gopkg.in/yaml.v3 v3.0.1 // indirect
)

replace github.com/opennotes-ai/opennotes-go => ../..
