//! Tests which requests the server admits, and what an admitted request can reach.

use proptest::strategy::{Strategy, ValueTree};
use serde_json::json;

use super::server::{Server, document_with};
use crate::inputs::{fuzz_cases, mutants};
use crate::support::Folder;
use crate::support::runner::runner;

#[test]
fn only_the_page_itself_is_answered() {
    let server = Server::start(&Folder::bare(), &[]);
    assert!(server.host.starts_with("127.0.0.1:"));
    assert_ne!(server.token, Server::start(&Folder::bare(), &[]).token);
    let page = format!("GET /{}/", server.token);
    let open = format!("POST /{}/open", server.token);
    let own = format!("Host: {}\r\n", server.host);
    let response = server.send(&page, &own, "");
    assert_eq!(response.status, 200);
    assert!(
        response
            .head
            .contains("content-security-policy: default-src 'none'; script-src 'self';")
    );
    for (line, headers) in [
        ("GET /", own.clone()),
        (&format!("GET /{}/", "0".repeat(32)), own.clone()),
        (&page, "Host: elsewhere.invalid\r\n".into()),
        (&page, format!("{own}Origin: http://elsewhere.invalid\r\n")),
        (&open, format!("{own}Origin: null\r\n")),
        (&open, own.clone()),
    ] {
        assert_eq!(
            server.send(line, &headers, "").status,
            403,
            "{line} {headers}"
        );
    }
    assert_eq!(
        server
            .send(&format!("{page}../Cargo.toml"), &own, "")
            .status,
        404
    );
    assert_eq!(server.post("ask", &" ".repeat(2 << 20)).status, 413);
}

#[test]
fn a_request_reaches_only_the_files_of_the_command_line() {
    let test = "TM t\ninclude \"named.tm\"\nP0 { put(x); }\nexists (x=1)\n";
    let folder = Folder::bare()
        .with("t.litmus", test)
        .with("named.tm", "fn put(p) { *p = 1; }")
        .with("other.tm", "fn put(p) { *p = 1; }")
        .with("my.cat", "include \"part.cat\"")
        .with("part.cat", "include \"sc.cat\"")
        .with("other.cat", "include \"sc.cat\"");
    let server = Server::start(&folder, &["t.litmus", "--model", "my.cat"]);
    let opening = server.open();
    let model = |text: &str| json!({"model": "m.cat", "files": {"m.cat": text}});
    for fields in [
        json!({}),
        model("include \"part.cat\"\ninclude \"tso.cat\""),
    ] {
        assert_eq!(
            server.judge(&opening, &fields)["verdict"],
            "allowed",
            "{fields}"
        );
    }
    let absolute = folder.path("other.cat");
    for fields in [
        json!({"test": test.replace("named", "other")}),
        model("include \"other.cat\""),
        model(&format!("include {absolute:?}")),
        json!({"model": "other.cat"}),
        json!({"model": "other.cat", "include_folders": [folder.path("")]}),
        json!({"using": "other.tm"}),
        json!({"bell": "other.cat"}),
        json!({"macros": "other.tm"}),
    ] {
        let answer = server.judge(&opening, &fields).to_string();
        assert!(
            answer.contains("only the built-in files") || answer.contains("cannot find"),
            "{fields} {answer}"
        );
    }
}

#[test]
fn past_the_limit_the_oldest_page_is_put_aside() {
    let server = Server::start(&Folder::bare(), &[]);
    let pages: Vec<_> = (0..17).map(|_| server.open()["page"].clone()).collect();
    let status = |page| {
        server
            .post("ask", &json!({"page": page, "number": 1}).to_string())
            .status
    };
    assert_eq!([status(&pages[0]), status(&pages[1])], [410, 200]);
}

#[test]
fn a_damaged_request_is_answered_or_refused() {
    let server = Server::start(&Folder::bare(), &[]);
    let test = json!({"test": "EXEC t\nThread 1: < Wx1 Wy1 >\nThread 2: Ry1 Rx0", "model": "ppc"});
    let requests = [
        json!({"judge": document_with(&server.open(), &test)}),
        json!({"ask": {"for": "fate", "transaction": "T1", "fate": "live"}}),
        json!({"ask": {"for": "picture", "selection": {"added": ["hb"], "hidden": ["rf"]}, "steps": 1}}),
        json!({"ask": {"for": "example", "number": 1}}),
        json!({"ask": {"for": "ending", "number": 1}}),
        json!({"ask": {"for": "repair", "number": 1}}),
    ];
    let envelope = |request| json!({"page": 1, "number": 1, "request": request}).to_string();
    let damaged = mutants(requests.into_iter().map(envelope).collect());
    let mut runner = runner();
    let mut answered = 0;
    for _ in 0..fuzz_cases() {
        let body = damaged.new_tree(&mut runner).unwrap().current();
        let response = server.post("ask", &body);
        assert!([200, 400, 410].contains(&response.status), "{body}");
        assert!(!response.body.contains("a fault in liftmus"), "{body}");
        answered += usize::from(response.status == 200);
    }
    assert!(answered > 0);
}
