// Bench measures the client against a hand-written and a generated one, and the
// stub against itself. docs/performance.md gives the method and the results.
//
//	go -C bench run . -openapi /path/to/openapi-public.json
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/pprof"
)

const generator = "github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0"

var (
	openAPI = flag.String("openapi", "", "upstream's OpenAPI `file`; without it, the generated client is left out")
	rounds  = flag.Int("rounds", 101, "rounds of each comparison")
	profile = flag.String("cpuprofile", "", "write a CPU profile of the comparison to this `file`")
	serving = flag.Bool("serve", false, "be the server process (internal)")
)

func main() {
	flag.Parse()
	ctx := context.Background()
	switch {
	case *rounds < 1:
		log.Fatal("-rounds must be 1 or more")
	case *serving:
		serve(ctx)
	case *openAPI != "" && newGenerated == nil:
		check(rerunWithGenerated(ctx))
	default:
		fmt.Printf("%s %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
		servers, stop := startServers(ctx)
		defer stop()
		if *profile != "" {
			check(pprof.StartCPUProfile(must(os.Create(*profile))))
		}
		compareClients(ctx, servers.Canned)
		pprof.StopCPUProfile()
		countConnections(ctx, servers.Canned)
		scaleAll(ctx, servers)
		scaleStub(ctx)
	}
}

// rerunWithGenerated builds this program again with the generated client laid
// over it, so that nothing generated lands in the tree.
func rerunWithGenerated(ctx context.Context) error {
	dir := must(os.MkdirTemp("", "bench"))
	defer os.RemoveAll(dir)
	code, overlay := filepath.Join(dir, "client.go"), filepath.Join(dir, "overlay.json")
	check(os.WriteFile(overlay, must(json.Marshal(map[string]map[string]string{"Replace": {"oapi.go": code}})), 0o600))
	for _, args := range [][]string{
		{"run", generator, "-generate", "types,client", "-package", "main", "-o", code, *openAPI},
		append([]string{"run", "-tags", "generated", "-overlay", overlay, "."}, os.Args[1:]...),
	} {
		cmd := exec.CommandContext(ctx, "go", args...)
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		if err := cmd.Run(); err != nil {
			return err
		}
	}
	return nil
}

// A measurement with a failure in it is worthless, so any error ends the program.
func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
