//! The two graph problems under gapped matching. Run it with `cargo run --example triangles`.

use dmog::graph::{Edge, Graph, Triangles};

fn main() -> Result<(), dmog::Error> {
    induced_subgraph()?;
    vertex_triangles()
}

/// Vertices arrive one at a time, and each arrival reports the edges that it completes.
fn induced_subgraph() -> Result<(), dmog::Error> {
    let events = ["scan", "login", "upload"];
    let [scan, login, upload] = [0, 1, 2];
    let (edges, names): (Vec<_>, Vec<_>) = [
        (Edge::new(scan, login), "a login at any time after a scan"),
        (Edge::new(login, upload).between(1, 2), "an upload within two steps of a login"),
    ]
    .into_iter()
    .unzip();
    let graph = Graph::new(3, &edges)?;

    let mut query = graph.query();
    let mut completed = Vec::new();
    for (step, event) in [login, scan, scan, upload, login, upload].into_iter().enumerate() {
        for &edge in query.arrive(event) {
            println!("step {step} ({}): {}", events[event as usize], names[edge as usize]);
            completed.push((step, edge));
        }
    }
    // The first login has no scan before it, and the first upload comes a step too late.
    assert_eq!(completed, [(4, 0), (5, 1)]);
    Ok(())
}

/// The triangles at a vertex are the edges that its neighbours induce.
fn vertex_triangles() -> Result<(), dmog::Error> {
    // 0 ─ 1
    // │ ╲ │
    // 3 ─ 2 ─ 4
    let triangles = Triangles::new(5, &[(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (2, 4)])?;
    let mut counts = Vec::new();
    for vertex in 0..5 {
        let corners = triangles.at(vertex);
        println!("vertex {vertex} makes triangles with {corners:?}");
        counts.push(corners.len());
    }
    assert_eq!(counts, [2, 1, 2, 1, 0]);
    Ok(())
}
