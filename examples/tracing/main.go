// Tracing shows one OpenTelemetry span for each attempt, under the caller's span.
// It runs against the embedded stub, which fails the first attempt.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// traced is all that tracing takes.
func traced(provider trace.TracerProvider) opennotes.Option {
	transport := otelhttp.NewTransport(nil, otelhttp.WithTracerProvider(provider))
	return opennotes.WithHTTPClient(&http.Client{Transport: transport})
}

func main() {
	spans, err := run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for _, span := range spans {
		fmt.Printf("%-12s span %s, parent %s, status %s\n",
			span.Name, span.SpanContext.SpanID(), span.Parent.SpanID(), span.Status.Code)
	}
}

func run(ctx context.Context) (tracetest.SpanStubs, error) {
	stub, err := serverstub.New(serverstub.WithPermissionFindings())
	if err != nil {
		return nil, err
	}
	defer stub.Close()
	server := httptest.NewServer(stub)
	defer server.Close()
	if err := stub.Inject(serverstub.Fault{Times: 1, Status: http.StatusServiceUnavailable}); err != nil {
		return nil, err
	}

	exporter := tracetest.NewInMemoryExporter()
	provider := sdktrace.NewTracerProvider(sdktrace.WithSyncer(exporter))
	client := stub.Client(opennotes.WithBaseURL(server.URL), traced(provider))

	ctx, span := provider.Tracer("example").Start(ctx, "flag a post")
	alice := opennotes.Identity{Platform: opennotes.PlatformDiscourse, Scope: serverstub.Forum, UserID: "42"}
	post := opennotes.CreateRequestParams{ExternalID: "post-456", Content: "A claim."}
	_, err = client.Requests.Create(ctx, alice, post)
	span.End()
	if findings := stub.Findings(); len(findings) > 0 {
		return nil, fmt.Errorf("the stub found mistakes: %v", findings)
	}
	return exporter.GetSpans(), err
}
