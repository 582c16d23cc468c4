//! Starts the page's server for a test, and sends plain HTTP requests to that server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::support::{BINARY, Folder};

pub struct Server {
    process: Child,
    pub address: String,
    pub host: String,
    pub token: String,
}

pub struct Response {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Server {
    pub fn start(folder: &Folder, arguments: &[&str]) -> Server {
        let mut process = Command::new(BINARY)
            .args(["explore", "--web", "--no-open"])
            .args(arguments)
            .current_dir(folder.path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut address = String::new();
        BufReader::new(process.stdout.take().unwrap())
            .read_line(&mut address)
            .unwrap();
        let parts: Vec<&str> = address.split('/').collect();
        Server {
            process,
            host: parts[2].into(),
            token: parts[3].into(),
            address: address.trim().into(),
        }
    }

    /// Sends a raw HTTP request. The connection always goes to the test's own server, whatever the
    /// headers say.
    pub fn send(&self, line: &str, headers: &str, body: &str) -> Response {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let length = body.len();
        let request = format!(
            "{line} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{body}"
        );
        stream.write_all(request.as_bytes()).unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        Response {
            status: head[9..12].parse().unwrap(),
            head: head.into(),
            body: body.into(),
        }
    }

    /// Sends a POST request with the token, `Host` and `Origin` that the page would send.
    pub fn post(&self, path: &str, body: &str) -> Response {
        let headers = format!("Host: {0}\r\nOrigin: http://{0}\r\n", self.host);
        self.send(&format!("POST /{}/{path}", self.token), &headers, body)
    }

    pub fn open(&self) -> Value {
        serde_json::from_str(&self.post("open", "").body).unwrap()
    }

    pub fn ask(&self, opening: &Value, request: Value) -> Value {
        let envelope = json!({"page": opening["page"], "number": 1, "request": request});
        serde_json::from_str(&self.post("ask", &envelope.to_string()).body).unwrap()
    }

    /// Asks the server to judge the page's initial document, with the values in `fields` replacing
    /// the document's own.
    pub fn judge(&self, opening: &Value, fields: &Value) -> Value {
        self.ask(opening, json!({"judge": document_with(opening, fields)}))
    }
}

pub fn document_with(opening: &Value, fields: &Value) -> Value {
    let mut document = opening["document"].clone();
    document
        .as_object_mut()
        .unwrap()
        .extend(fields.as_object().unwrap().clone());
    document
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
